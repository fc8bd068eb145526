const FRAMES = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const FRAME_MS = 100;
const CLEAR_LINE = "\r\x1b[K";

/** One line on a terminal's standard error that shows what is going on. Elsewhere it is silent. */
export class Progress {
  phase = "starting";
  step = "";
  private readonly timer?: NodeJS.Timeout;

  constructor(private readonly stream: NodeJS.WriteStream) {
    if (!stream.isTTY || process.env.TERM === "dumb") return;
    const start = performance.now();
    this.timer = setInterval(() => {
      const elapsed = performance.now() - start;
      const frame = FRAMES[Math.floor(elapsed / FRAME_MS) % FRAMES.length];
      const parts = [`${(elapsed / 1000).toFixed(1)} s`, this.step, this.phase].filter(Boolean);
      stream.write(`${CLEAR_LINE}${frame} ${parts.join(" · ")}`);
    }, FRAME_MS);
  }

  /** Makes way for a line that stays. */
  clear(): void {
    if (this.timer) this.stream.write(CLEAR_LINE);
  }

  end(): void {
    clearInterval(this.timer);
    this.clear();
  }
}
