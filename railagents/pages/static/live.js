// The control room of a run that is going on. The server keeps the clock; the page shows it.

import { ControlRoom } from "control-room.js";
import { el, put } from "dom.js";
import { clock, sentence } from "format.js";
import { banner, controls, field, masthead, section } from "parts.js";
import { clockFace, player, speedBox } from "player.js";
import { Railway } from "railway.js";
import { TrainGraph } from "train-graph.js";
import { yardSections } from "yard.js";

const DIAGRAM_EVERY_MS = 500;

export function show(main, data) {
  const railway = new Railway(data.railway);
  const desk = new Desk(railway);
  const track = el("section", { id: "track" });
  main.append(masthead("live", railway.name, railway.subtitle), desk.node, track);
  const room = new ControlRoom(track, railway);
  const diagram = new TrainGraph(section(main, "time-distance", "Train graph"), railway);
  let [latest, frame, plotted_s] = [null, null, null];

  // However many messages come between two frames, only the last is drawn.
  function draw() {
    frame = null;
    desk.show(latest);
    room.drawAt(latest.time_s);
  }

  const plotting = setInterval(() => {
    if (latest && latest.time_s !== plotted_s) diagram.growTo((plotted_s = latest.time_s));
  }, DIAGRAM_EVERY_MS);

  function end(good, text) {
    events.close();
    clearInterval(plotting);
    cancelAnimationFrame(frame);
    diagram.growTo(railway.end_s);
    const replay = player(railway, latest?.time_s ?? 0, (time_s) => room.drawAt(time_s));
    put(desk.node, banner(good ? "good" : "bad", text), replay);
  }

  const events = new EventSource("events");
  events.onerror = () => end(false, "Contact with the run is lost. Reload the page to try again.");
  events.onmessage = (event) => {
    latest = JSON.parse(event.data);
    for (const trace of latest.traces) {
      const train = railway.byName.get(trace.train);
      train.extend(trace);
      train.arrived = trace.arrived;
    }
    for (const closure of latest.road_closures) {
      const crossing = railway.level_crossings.find(({ name }) => name === closure.crossing);
      const others = (crossing.times ?? []).filter(({ from_s }) => from_s !== closure.from_s);
      crossing.times = [...others, closure].sort((a, b) => a.from_s - b.from_s);
    }
    frame ??= requestAnimationFrame(draw);
    if (latest.yard) yardSections(main, latest.yard);
    if (latest.ending) {
      const { status, error } = latest.ending;
      const outcome = `${sentence(status)} at ${clock(railway.end_s)}${error ? `: ${error}` : ""}.`;
      end(status === "completed", `${outcome} The run folder has the report and the whole trace.`);
    }
  };
}

class Desk {
  #halted = false;
  #face = clockFace();
  #state = el("span", { class: "note", role: "status" }, "connecting");
  #halt = el("button", { class: "main", onclick: () => this.#toggle() }, "Halt");
  #speed = speedBox(null, (times) => this.#order(`speed?times=${times}`));

  constructor({ start_s, lines }) {
    this.start_s = start_s;
    const step = (seconds, text) =>
      el("button", { onclick: () => this.#order(`step?seconds=${seconds}`) }, text);
    const save = (href, text) => el("a", { class: "button", href, download: true }, text);
    const xml = lines.length === 1 && save("trace.xml", "Save XML");
    const all = controls(
      this.#halt,
      step(1, "Step"),
      step(10, "+10 s"),
      field("× real time", this.#speed),
      this.#face,
      this.#state,
      el("span", { class: "apart" }, save("trace.csv", "Save CSV"), xml),
    );
    this.#face.show(start_s);
    this.node = el("div", { class: "desk" }, all);
  }

  show({ time_s, speed, halted }) {
    this.#face.show(time_s);
    this.#state.textContent = halted ? "halted" : time_s > this.start_s ? "running" : "starting";
    if (halted !== this.#halted) this.#halt.textContent = halted ? "Resume" : "Halt";
    if (speed !== this.speed) this.#speed.value = speed;
    [this.#halted, this.speed] = [halted, speed];
  }

  #toggle() {
    this.#order(this.#halted ? "resume" : "halt");
  }

  /** What came of an order shows in the next message, and so does a lost connection. */
  #order(path) {
    fetch(path, { method: "POST" }).catch(() => (this.#state.textContent = "no answer"));
  }
}
