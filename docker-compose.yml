# Written by `railagents compose`; start it with `docker compose up`.
services:
  setup:
    build: .
    command: ["sh", "-c", "railagents accounts depot /srv/accounts --listen 0.0.0.0:5222 --one-run && rm -f /srv/accounts/agents/*/ended && chown -R 1000:1000 /srv/accounts && find /srv/runs -maxdepth 0 -user root -exec chown --reference=/srv/site {} + && find /srv/results -maxdepth 0 -user root -exec chown --reference=/srv/runs {} + && chown -R --reference=/srv/results /srv/results /srv/accounts/agents/monitor", "setup"]
    volumes:
    - prosody:/srv/accounts/server
    - agent-directory:/srv/accounts/agents/directory
    - agent-monitor:/srv/accounts/agents/monitor
    - agent-environment:/srv/accounts/agents/environment
    - agent-west:/srv/accounts/agents/west
    - agent-east:/srv/accounts/agents/east
    - agent-eastbound:/srv/accounts/agents/eastbound
    - agent-westbound:/srv/accounts/agents/westbound
    - agent-dispatcher:/srv/accounts/agents/dispatcher
    - agent-yardmaster:/srv/accounts/agents/yardmaster
    - agent-outbound-north.5eb8fd4d:/srv/accounts/agents/outbound-north.5eb8fd4d
    - agent-outbound-south.ee6db567:/srv/accounts/agents/outbound-south.ee6db567
    - .:/srv/site:ro
    - ./runs:/srv/runs
    - ./runs/depot:/srv/results
    user: "0:0"
    network_mode: none
  prosody:
    build: .
    command: ["prosody", "-F", "--config", "/srv/accounts/server/prosody.cfg.lua"]
    volumes:
    - prosody:/srv/accounts/server
    restart: on-failure:5
    depends_on:
      setup:
        condition: service_completed_successfully
    healthcheck:
      test: ["CMD", "bash", "-c", ": </dev/tcp/127.0.0.1/5222"]
      interval: 3s
      timeout: 3s
      retries: 5
      start_period: 120s
  agent-directory:
    build: .
    command: ["railagents", "agent", "depot", "directory", "--server", "prosody:5222", "--accounts", "/srv/accounts", "--once"]
    volumes:
    - agent-directory:/srv/accounts/agents/directory
    restart: on-failure:5
    depends_on:
      prosody:
        condition: service_healthy
    healthcheck:
      test: ["CMD-SHELL", "find /srv/accounts/agents/directory/connected -newermt '10 seconds ago' | grep -q ."]
      interval: 3s
      timeout: 3s
      retries: 5
      start_period: 120s
  agent-monitor:
    build: .
    command: ["sh", "-c", "exec setpriv --reuid $$(stat -c %u /srv/results) --regid $$(stat -c %g /srv/results) --clear-groups \"$$@\"", "monitor", "railagents", "agent", "depot", "monitor", "--server", "prosody:5222", "--accounts", "/srv/accounts", "--once", "--out", "/srv/results", "--live", "--live-address", "0.0.0.0:8000", "--speed", "60", "--stay", "120"]
    volumes:
    - agent-monitor:/srv/accounts/agents/monitor
    - ./runs/depot:/srv/results
    user: "0:0"
    ports:
    - "127.0.0.1:8000:8000"
    restart: on-failure:5
    depends_on:
      prosody:
        condition: service_healthy
    healthcheck:
      test: ["CMD-SHELL", "find /srv/accounts/agents/monitor/connected -newermt '10 seconds ago' | grep -q ."]
      interval: 3s
      timeout: 3s
      retries: 5
      start_period: 120s
  agent-environment:
    build: .
    command: ["railagents", "agent", "depot", "environment", "--server", "prosody:5222", "--accounts", "/srv/accounts", "--once"]
    volumes:
    - agent-environment:/srv/accounts/agents/environment
    restart: on-failure:5
    depends_on:
      prosody:
        condition: service_healthy
    healthcheck:
      test: ["CMD-SHELL", "find /srv/accounts/agents/environment/connected -newermt '10 seconds ago' | grep -q ."]
      interval: 3s
      timeout: 3s
      retries: 5
      start_period: 120s
  agent-west:
    build: .
    command: ["railagents", "agent", "depot", "west", "--server", "prosody:5222", "--accounts", "/srv/accounts", "--once", "--only"]
    volumes:
    - agent-west:/srv/accounts/agents/west
    restart: on-failure:5
    depends_on:
      prosody:
        condition: service_healthy
    healthcheck:
      test: ["CMD-SHELL", "find /srv/accounts/agents/west/connected -newermt '10 seconds ago' | grep -q ."]
      interval: 3s
      timeout: 3s
      retries: 5
      start_period: 120s
  agent-east:
    build: .
    command: ["railagents", "agent", "depot", "east", "--server", "prosody:5222", "--accounts", "/srv/accounts", "--once"]
    volumes:
    - agent-east:/srv/accounts/agents/east
    restart: on-failure:5
    depends_on:
      prosody:
        condition: service_healthy
    healthcheck:
      test: ["CMD-SHELL", "find /srv/accounts/agents/east/connected -newermt '10 seconds ago' | grep -q ."]
      interval: 3s
      timeout: 3s
      retries: 5
      start_period: 120s
  agent-eastbound:
    build: .
    command: ["railagents", "agent", "depot", "eastbound", "--server", "prosody:5222", "--accounts", "/srv/accounts", "--once"]
    volumes:
    - agent-eastbound:/srv/accounts/agents/eastbound
    restart: on-failure:5
    depends_on:
      prosody:
        condition: service_healthy
    healthcheck:
      test: ["CMD-SHELL", "find /srv/accounts/agents/eastbound/connected -newermt '10 seconds ago' | grep -q ."]
      interval: 3s
      timeout: 3s
      retries: 5
      start_period: 120s
  agent-westbound:
    build: .
    command: ["railagents", "agent", "depot", "westbound", "--server", "prosody:5222", "--accounts", "/srv/accounts", "--once"]
    volumes:
    - agent-westbound:/srv/accounts/agents/westbound
    restart: on-failure:5
    depends_on:
      prosody:
        condition: service_healthy
    healthcheck:
      test: ["CMD-SHELL", "find /srv/accounts/agents/westbound/connected -newermt '10 seconds ago' | grep -q ."]
      interval: 3s
      timeout: 3s
      retries: 5
      start_period: 120s
  agent-dispatcher:
    build: .
    command: ["railagents", "agent", "depot", "dispatcher", "--server", "prosody:5222", "--accounts", "/srv/accounts", "--once"]
    volumes:
    - agent-dispatcher:/srv/accounts/agents/dispatcher
    restart: on-failure:5
    depends_on:
      prosody:
        condition: service_healthy
    healthcheck:
      test: ["CMD-SHELL", "find /srv/accounts/agents/dispatcher/connected -newermt '10 seconds ago' | grep -q ."]
      interval: 3s
      timeout: 3s
      retries: 5
      start_period: 120s
  agent-yardmaster:
    build: .
    command: ["railagents", "agent", "depot", "yardmaster", "--server", "prosody:5222", "--accounts", "/srv/accounts", "--once"]
    volumes:
    - agent-yardmaster:/srv/accounts/agents/yardmaster
    restart: on-failure:5
    depends_on:
      prosody:
        condition: service_healthy
    healthcheck:
      test: ["CMD-SHELL", "find /srv/accounts/agents/yardmaster/connected -newermt '10 seconds ago' | grep -q ."]
      interval: 3s
      timeout: 3s
      retries: 5
      start_period: 120s
  agent-outbound-north.5eb8fd4d:
    build: .
    command: ["railagents", "agent", "depot", "outbound-north.5eb8fd4d", "--server", "prosody:5222", "--accounts", "/srv/accounts", "--once"]
    volumes:
    - agent-outbound-north.5eb8fd4d:/srv/accounts/agents/outbound-north.5eb8fd4d
    restart: on-failure:5
    depends_on:
      prosody:
        condition: service_healthy
    healthcheck:
      test: ["CMD-SHELL", "find /srv/accounts/agents/outbound-north.5eb8fd4d/connected -newermt '10 seconds ago' | grep -q ."]
      interval: 3s
      timeout: 3s
      retries: 5
      start_period: 120s
  agent-outbound-south.ee6db567:
    build: .
    command: ["railagents", "agent", "depot", "outbound-south.ee6db567", "--server", "prosody:5222", "--accounts", "/srv/accounts", "--once"]
    volumes:
    - agent-outbound-south.ee6db567:/srv/accounts/agents/outbound-south.ee6db567
    restart: on-failure:5
    depends_on:
      prosody:
        condition: service_healthy
    healthcheck:
      test: ["CMD-SHELL", "find /srv/accounts/agents/outbound-south.ee6db567/connected -newermt '10 seconds ago' | grep -q ."]
      interval: 3s
      timeout: 3s
      retries: 5
      start_period: 120s
volumes:
  prosody: {}
  agent-directory: {}
  agent-monitor: {}
  agent-environment: {}
  agent-west: {}
  agent-east: {}
  agent-eastbound: {}
  agent-westbound: {}
  agent-dispatcher: {}
  agent-yardmaster: {}
  agent-outbound-north.5eb8fd4d: {}
  agent-outbound-south.ee6db567: {}
