// Steps through each trace. Its pictures are <template> elements, drawn when the page was written.
// Each shows the steps up to its `data-last`, and anything with a `data-step` leads to that step.
const players = [...document.querySelectorAll(".trace")].map((section) => {
  const pictures = [...section.querySelectorAll("template")];
  const slider = section.querySelector("input");
  const stage = section.querySelector(".stage");
  const list = section.querySelector(".steps");

  function draw() {
    const step = Number(slider.value);
    const picture = pictures.find(({ dataset }) => Number(dataset.last) >= step);
    stage.replaceChildren(picture.content.cloneNode(true));
    for (const element of section.querySelectorAll("[data-step]")) {
      element.ariaCurrent = Number(element.dataset.step) === step ? "step" : null;
    }
    const entry = list.querySelector("[aria-current]");
    section.querySelector(".caption").replaceChildren(...entry.cloneNode(true).childNodes);
    section.querySelector("output").textContent = `${step} of ${slider.max}`;
    keepInList(entry);
    centreTree();
  }

  function keepInList(entry) {
    const lowest = entry.offsetTop + entry.offsetHeight - list.clientHeight;
    list.scrollTop = Math.min(Math.max(list.scrollTop, lowest), entry.offsetTop);
  }

  function centreTree() {
    const tree = stage.querySelector(".tree");
    const box = (tree?.querySelector(".fault") ?? tree?.querySelector(".move, .gone"))?.getBBox();
    if (box) tree.scrollLeft = box.x + (box.width - tree.clientWidth) / 2;
  }

  function goTo(step) {
    slider.value = step;
    draw();
  }

  function press(key) {
    const now = Number(slider.value);
    const to = { Home: slider.min, End: slider.max, ArrowLeft: now - 1, ArrowRight: now + 1 }[key];
    if (to !== undefined) goTo(to);
    return to !== undefined;
  }

  slider.addEventListener("input", draw);
  section.addEventListener("click", ({ target }) => {
    const { step, go } = target.closest("[data-step], [data-go]")?.dataset ?? {};
    if (step !== undefined) goTo(step);
    if (go !== undefined) press(go);
  });
  draw();
  return { section, press };
});

// Keys go to the trace that has the focus. Failing that, arrows go to the first one in view.
document.addEventListener("keydown", (event) => {
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  const focused = players.find(({ section }) => section.contains(document.activeElement));
  const inView = players.find(({ section }) => section.getBoundingClientRect().bottom > 120);
  const player = focused ?? (event.key.startsWith("Arrow") ? inView : undefined);
  if (player?.press(event.key)) event.preventDefault();
});
