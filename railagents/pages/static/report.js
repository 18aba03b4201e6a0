// The report of a line run.

import {
  FEW_NOTES,
  answer,
  callTable,
  eventTable,
  levelCrossingTable,
  meetTable,
  notes,
  remarkTable,
  trainTable,
} from "answer.js";
import { ControlRoom } from "control-room.js";
import { causeTable, stationTable, timetable, waitTable } from "delays.js";
import { el, put } from "dom.js";
import { energySection } from "energy.js";
import { choice, controls, field, masthead, note, section } from "parts.js";
import { platformChart } from "platforms.js";
import { player } from "player.js";
import { Railway } from "railway.js";
import { conversationSection } from "sequence.js";
import { TrainGraph } from "train-graph.js";
import { axesFor, trainPlots } from "train-plots.js";

export async function show(main, data) {
  const railway = await Railway.ofRun(data);
  const { summary, trains } = railway;
  const { every_s } = data.traces;
  const moved = trains.some((train) => train.departed);
  main.append(masthead("line run", railway.name, railway.subtitle));
  main.append(el("section", { id: "answer" }, answer(summary, railway)));
  const graph = moved && section(main, "time-distance", "Train graph");
  const route = graph && new TrainGraph(graph, railway).route;
  if (every_s > 1)
    graph.append(note(`The run is long, so the plots show one row every ${every_s} s.`));
  section(main, "results", "Trains", trainTable(railway));
  if (summary.causes?.length) {
    section(main, "delays", "Causes of delay", causeTable(railway), waitTable(railway));
  }
  if (moved) {
    replay(section(main, "replay", "Tracks and routes"), summary, railway);
    if (summary.trains.some((train) => train.calls.length)) {
      const byStation = summary.stations && [stationTable(summary), el("h3", {}, "Station times")];
      section(main, "stations", "Stations", byStation, timetable(railway, route));
    }
    platformChart(section(main, "platforms", "Platforms"), railway);
    if (summary.meets.length) section(main, "meets", "Meets", meetTable(summary, railway));
    if (summary.level_crossings?.length)
      section(main, "level-crossings", "Level crossings", levelCrossingTable(summary, railway));
    if (railway.events.length) section(main, "events", "Events", eventTable(railway));
    energySection(main, railway, data.power);
    trainByTrain(section(main, "trains", "Train by train"), railway);
  } else {
    main.append(note("No train's movement was recorded, so there is nothing to plot."));
  }
  if (summary.notes?.length > FEW_NOTES)
    section(main, "notes", "Notes on the input", notes(summary));
  conversationSection(main, data.conversation);
}

function trainByTrain(parent, railway) {
  const trains = railway.trains.filter((train) => train.departed);
  const [plotted, tables, axisField] = [el("div"), el("div"), el("span")];
  let [train, against, plots] = [trains[0], null, []];
  const draw = () => {
    for (const plot of plots) plot.destroy();
    put(plotted, el("h3", { class: "on-paper" }, train.name));
    plots = trainPlots(plotted, railway, train, against);
  };
  const choose = (index) => {
    train = trains[index];
    const axes = axesFor(railway, train);
    const box = choice(axes, (n) => draw((against = axes[n])));
    box.value = against = axes.includes(against) ? against : axes[0];
    put(axisField, field("Against", box));
    put(
      tables,
      waitTable(railway, [train]),
      remarkTable(train, railway),
      callTable(train, railway),
    );
    draw();
  };
  const names = trains.map(({ name }) => name);
  parent.append(controls(field("Train", choice(names, choose)), axisField), plotted, tables);
  choose(0);
}

/** It opens where there is most to see: in the greatest delay, or at the first meet. */
function replay(parent, { causes, meets }, railway) {
  const room = new ControlRoom(parent, railway);
  const [cause] = (causes ?? []).filter(({ run_m }) => run_m !== 0);
  const middle_s = cause ? cause.from_s + cause.for_s / 2 : (railway.start_s + railway.end_s) / 2;
  const first_s = Math.floor(meets[0]?.time_s ?? middle_s);
  parent.firstChild.after(player(railway, first_s, (time_s) => room.drawAt(time_s)));
}
