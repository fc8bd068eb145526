import { counted, grouped } from "../../base/counts.js";
import type { Frame, Scene } from "../../io/page/content.js";
import { follow, iconButton, slider } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { formatNumbers } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { countOf, isAdapted } from "./meshes.js";

/** A series plays in about this long, within the bounds on one frame. */
const PLAY_MS = 4000;
const FRAME_MS = { least: 40, most: 400 };

function labelOf({ meshes }: Scene, { time, round, mesh }: Frame, isLast: boolean): string {
  if (time !== null) return `t = ${formatNumbers(time, 6)}`;
  if (isLast) return "End";
  return round === null ? `Mesh ${grouped(meshes[mesh].number)}` : `Round ${grouped(round)}`;
}

/** The time slider, over some of the scene's frames. It begins at the last. */
export function player(
  scene: Scene,
  frames: readonly Frame[],
  show: (frame: number) => void,
): HTMLElement {
  const last = frames.length - 1;
  const [moment, position] = [h("output.moment"), h("span.muted.position")];
  const cells = h("span.cell-count");
  const label = (frame: number): void => {
    cells.textContent = counted(countOf(scene.meshes[frames[frame].mesh], "cells"), "cell");
    moment.textContent = labelOf(scene, frames[frame], frame === last);
    position.textContent = `${frame + 1} / ${frames.length}`;
  };
  const goTo = (frame: number): void => {
    label(frame);
    show(frame);
  };
  const time = slider("Time", { value: last, most: last }, goTo);
  label(last);

  let timer: number | undefined;
  const advance = (): void => {
    follow(time, (time.valueAsNumber + 1) % frames.length);
    goTo(time.valueAsNumber);
    if (time.valueAsNumber === last || !time.isConnected) setPlaying(false);
  };
  const setPlaying = (isPlaying: boolean): void => {
    clearInterval(timer);
    const ms = Math.min(FRAME_MS.most, Math.max(FRAME_MS.least, PLAY_MS / frames.length));
    timer = isPlaying ? setInterval(advance, ms) : undefined;
    fill(button, icon(isPlaying ? "pause" : "play"));
  };
  const button = iconButton("play", "Play or pause", () => setPlaying(timer === undefined));
  time.addEventListener("pointerdown", () => setPlaying(false));
  return h("div.player", button, moment, time, isAdapted(scene) && cells, position);
}
