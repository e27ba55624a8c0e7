"use strict";

function connectLegend(legend) {
  const curves = [...legend.parentElement.querySelectorAll(".curve")];
  const boxes = [...legend.querySelectorAll("input")];
  const seriesIn = (element) => [...element.querySelectorAll("input[data-series]")];
  // A box stands for one series, for its family or for all.
  const members = (box) =>
    box.dataset.series ? [box] : seriesIn(box.matches(".all") ? legend : box.closest(".family"));
  const shownAmong = (some) => new Set(some.filter((box) => box.checked).map((box) => box.dataset.series));

  function refresh() {
    const shown = shownAmong(seriesIn(legend));
    for (const curve of curves) curve.classList.toggle("hidden", !shown.has(curve.dataset.series));
    for (const box of boxes) {
      const count = shownAmong(members(box)).size;
      box.checked = count === members(box).length;
      box.indeterminate = count > 0 && !box.checked;
    }
  }

  function highlight(some) {
    const chosen = shownAmong(some);
    for (const curve of curves) curve.classList.toggle("faint", chosen.size > 0 && !chosen.has(curve.dataset.series));
  }

  for (const box of boxes) {
    box.addEventListener("change", () => {
      for (const member of members(box)) member.checked = box.checked;
      refresh();
      highlight([]);
    });
    box.addEventListener("focus", () => highlight(box.matches(":focus-visible") ? members(box) : []));
    box.addEventListener("blur", () => highlight([]));
    box.parentElement.addEventListener("pointerenter", () => highlight(members(box)));
    box.parentElement.addEventListener("pointerleave", () => highlight([]));
  }
  // A browser may restore the boxes' state when the reader comes back.
  addEventListener("pageshow", refresh);
}

function connectCopyButton(button) {
  const code = button.previousElementSibling;
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(code.textContent);
      button.textContent = "Copied";
    } catch {
      getSelection().selectAllChildren(code);
      button.textContent = "Selected";
    }
    setTimeout(() => (button.textContent = "Copy"), 1500);
  });
}

document.querySelectorAll(".legend").forEach(connectLegend);
document.querySelectorAll(".command button").forEach(connectCopyButton);
