// Turns what is typed into the search box into a rank for each row: 0 for no match, and 2 for just that number or label.
const ranker = (() => {
  const { negations, heard, findings } = JSON.parse(one("#search").dataset.words);
  const wordsOf = (text) => folded(text).match(/[\p{L}\p{N}]+/gu) ?? [];
  const deniers = new Set(wordsOf(negations));
  const fillers = new Set(wordsOf(heard));
  const texts = new Map();

  // With a space before each word, so that only the beginning of a word is found.
  const textOf = (row) => {
    if (!texts.has(row)) {
      const parts = [0, 1, 3].flatMap((cell) => every(":scope > :not(.hint)", row.cells[cell]));
      const said = [...parts, ...every(".answer:not(.changed)", row)].map((part) => part.textContent);
      texts.set(row, ` ${wordsOf(said.join(" ")).join(" ")}`);
    }
    return texts.get(row);
  };
  const numberOf = (row) => nameOf(row).match(/\d+/)?.[0];
  const findingIn = (term) =>
    Object.keys(findings).find((kind) =>
      wordsOf(findings[kind]).some((name) => term.length > 2 && (name.startsWith(term) || term.startsWith(name))),
    );

  // A number alone is a patient's number or part of a label, and not a rate or a date.
  const testFor = (term) => {
    const inLabel = (row) => folded(labelOf(row)).includes(term);
    const number = /^(#?)0*(\d+)$/.exec(term);
    if (number) return (row) => numberOf(row) === number[2] || (!number[1] && inLabel(row));
    const words = wordsOf(term).join(" ");
    return (row) => inLabel(row) || (words !== "" && textOf(row).includes(` ${words}`));
  };

  // "No murmur" asks for those in whom none was heard. Every other row that has both words is the opposite.
  const testsFor = (terms) => {
    const denier = terms.findIndex((term) => deniers.has(term));
    const denied = denier < 0 ? -1 : terms.findIndex((term, at) => at > denier && findingIn(term));
    if (denied < 0) return terms.map(testFor);
    const isAbsent = (row) => row.dataset.absent.includes(findingIn(terms[denied]));
    const rest = terms.slice(denied + 1).filter((term) => deniers.has(term) || !fillers.has(term));
    return [...terms.slice(0, denier).map(testFor), isAbsent, ...testsFor(rest)];
  };

  return (query) => {
    const whole = folded(query).trim();
    const tests = testsFor(whole.split(/\s+/).filter(Boolean));
    const isExact = (row) => numberOf(row) === whole.replace(/^#?0*/, "") || folded(labelOf(row)) === whole;
    return (row) => (whole && isExact(row) ? 2 : Number(tests.every((test) => test(row))));
  };
})();
