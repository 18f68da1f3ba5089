// A double click counts as one. Its second half would undo the first, or land on whatever the first has put there.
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
