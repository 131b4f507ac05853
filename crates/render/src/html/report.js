"use strict";

/**
 * Shows the marking after the chosen step of a trace.
 * @param {Element} stepper
 */
function animate(stepper) {
  const list = /** @type {HTMLElement} */ (stepper.querySelector(".steps"));
  const controls = /** @type {HTMLElement} */ (stepper.querySelector(".controls"));
  const slider = /** @type {HTMLInputElement} */ (stepper.querySelector("input"));
  const position = /** @type {HTMLOutputElement} */ (stepper.querySelector("output"));
  const steps = [...list.querySelectorAll("li")];
  const rows = [...stepper.querySelectorAll("tr")];
  const cells = [...stepper.querySelectorAll("td")];
  const first = cells.map((cell) => cell.children[0]);
  const last = steps.length - 1;

  /** @param {number} wanted */
  function show(wanted) {
    const chosen = Math.max(0, Math.min(last, wanted));
    const tokens = [...first];
    const changed = new Set();
    for (const step of steps.slice(0, chosen + 1)) {
      changed.clear();
      for (const change of step.querySelectorAll("dd")) {
        tokens[Number(change.dataset.row)] = change.children[0];
        changed.add(Number(change.dataset.row));
      }
    }
    rows.forEach((row, index) => {
      cells[index].replaceChildren(tokens[index].cloneNode(true));
      row.classList.toggle("current", changed.has(index));
    });
    steps.forEach((step, index) => step.classList.toggle("current", index === chosen));
    list.scrollTop = steps[chosen].offsetTop - list.clientHeight / 2;
    slider.valueAsNumber = chosen;
    position.value = `Step ${steps[chosen].dataset.number} of ${steps[last].dataset.number}`;
  }

  slider.max = String(last);
  slider.addEventListener("input", () => show(slider.valueAsNumber));
  steps.forEach((step, index) => step.addEventListener("click", () => show(index)));
  for (const button of stepper.querySelectorAll("button")) {
    button.addEventListener("click", () => show(slider.valueAsNumber + Number(button.dataset.move)));
  }
  stepper.classList.add("moving");
  controls.hidden = false;
  show(last);
  // A folded list has no height to scroll in.
  const fold = stepper.closest("details");
  if (fold) fold.addEventListener("toggle", () => show(slider.valueAsNumber));
}

/**
 * Marks a node of the drawing with its arcs, and shows its text.
 * @param {SVGElement} node
 */
function choose(node) {
  for (const part of document.querySelectorAll(".drawing > g, .drawing > path")) {
    const { from, to } = /** @type {SVGElement} */ (part).dataset;
    part.classList.toggle("chosen", part === node || [from, to].includes(node.dataset.node));
  }
  const panel = /** @type {HTMLElement} */ (document.getElementById("chosen"));
  panel.textContent = /** @type {Element} */ (node.querySelector("title")).textContent;
  panel.hidden = false;
}

document.querySelectorAll(".stepper").forEach(animate);
for (const frame of document.querySelectorAll("#graph .scroll")) {
  frame.scrollLeft = (frame.scrollWidth - frame.clientWidth) / 2;
}
for (const node of document.querySelectorAll("g[data-node]")) {
  for (const event of ["click", "focus"]) {
    node.addEventListener(event, () => choose(/** @type {SVGElement} */ (node)));
  }
}
