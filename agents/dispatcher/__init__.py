"""The dispatcher: the agent that plans routes and the order of trains, and users' own planners."""
