// Copying a formula as LaTeX. Each passage is one stop of the Tab key, and the arrows move among its formulas.

const FORMULA = "[data-latex]";
const MOVES = { ArrowRight: 1, ArrowLeft: -1 };
let fading;

export function makeCopyable(passage) {
  const formulas = [...passage.querySelectorAll(FORMULA)];
  for (const [place, formula] of formulas.entries()) {
    formula.tabIndex = place === 0 ? 0 : -1;
    formula.title = "Copy as LaTeX";
    formula.onclick = () => copy(formula);
    formula.onkeydown = (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (event.key === "Enter" || event.key === " ") copy(formula);
      else if (event.key in MOVES) move(formula, formulas[place + MOVES[event.key]] ?? formula);
      else return;
      event.preventDefault();
    };
  }
  return passage;
}

function move(from, to) {
  from.tabIndex = -1;
  to.tabIndex = 0;
  to.focus();
}

async function copy(formula) {
  const toast = document.getElementById("toast");
  const latex = formula.dataset.latex;
  try {
    await navigator.clipboard.writeText(latex);
  } catch {
    prompt("The browser does not allow copying. Copy it from here:", latex);
    return;
  }
  toast.textContent = `Copied: ${latex.length > 80 ? `${latex.slice(0, 80)}…` : latex}`;
  clearTimeout(fading);
  fading = setTimeout(() => toast.replaceChildren(), 2500);
}
