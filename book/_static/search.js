// On the search page, the API reference ranks below the chapters. Scorer is Sphinx's hook for that.
document.addEventListener("DOMContentLoaded", () => {
  if (window.Scorer) Scorer.score = ([page, , , , score]) => (page === "book/api" ? score - 100 : score);
});
