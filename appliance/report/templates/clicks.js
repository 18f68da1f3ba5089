// Ignores the second click of a double click. It would undo the first click, or land on whatever that has opened.
addEventListener(
  "click",
  (event) => {
    if (event.detail > 1 && event.target.closest("button, a, summary, label, tr")) {
      event.preventDefault();
      event.stopPropagation();
    }
  },
  { capture: true },
);
