// Plays a map over time. Every frame is already here, so the server has no part in it.

const SECONDS_TO_PLAY = 8;
const LONGEST_FRAME_MS = 700;
const SHORTEST_FRAME_MS = 40;
const FOUR_DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });

class Player {
  constructor(group) {
    this.group = group;
    this.root = element("div", "player", group.root);
    this.button = element("button", "", this.root, "Play");
    this.button.onclick = () => (this.timer ? this.pause() : this.play());
    this.slider = element("input", "", this.root);
    Object.assign(this.slider, { type: "range", ariaLabel: "Time", value: 0 });
    this.slider.oninput = () => {
      this.pause();
      this.show();
    };
    this.time = element("span", "", this.root);
  }

  update({ title, times, colours, values }) {
    Object.assign(this, { title, times });
    this.colours = decode(colours, Uint8Array);
    this.values = decode(values, Float32Array);
    this.slider.max = times.length - 1;
    this.show();
  }

  show() {
    const [place, panel] = [this.slider.valueAsNumber, this.group.panels[0]];
    const count = this.group.outlines.count;
    const [colours, values] = [this.colours, this.values].map((all) =>
      all.subarray(place * count, (place + 1) * count),
    );
    const text = (value, row) =>
      Number.isNaN(value) ? panel.layer.legend[colours[row]][0] : FOUR_DIGITS.format(value);
    this.time.textContent = this.slider.ariaValueText = this.times[place];
    panel.showFrame(`${this.title}, ${this.times[place]}`, colours, (row) => text(values[row], row));
    this.group.light(null);
  }

  play() {
    const last = this.times.length - 1;
    const pace = (1000 * SECONDS_TO_PLAY) / this.times.length;
    const step = () => {
      this.slider.value = this.slider.valueAsNumber < last ? this.slider.valueAsNumber + 1 : 0;
      this.show();
      if (this.slider.valueAsNumber === last) this.pause();
    };
    this.timer = setInterval(step, Math.min(Math.max(pace, SHORTEST_FRAME_MS), LONGEST_FRAME_MS));
    this.button.textContent = "Pause";
    step();
  }

  pause() {
    this.timer = clearInterval(this.timer);
    this.button.textContent = "Play";
  }

  remove() {
    this.pause();
    this.root.remove();
  }
}
