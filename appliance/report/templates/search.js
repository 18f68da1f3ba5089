// The search box. ranker(query) returns a function that gives each row a RANK.
const RANK = { none: 0, match: 1, exact: 2 }; // exact: the query is just this patient's number or label
const ranker = (() => {
  const { negations, heard, findings } = JSON.parse(select("#search").dataset.words);
  const wordsOf = (text) => folded(text).match(/[\p{L}\p{N}]+/gu) ?? [];
  const deniers = new Set(wordsOf(negations));
  const fillers = new Set(wordsOf(heard));
  const texts = new Map();

  // Returns a row's searchable text. Each word has a space before it, so that a term can match only its beginning.
  const textOf = (row) => {
    if (!texts.has(row)) {
      const searched = [CELL.patient, CELL.outcome, CELL.date];
      const parts = searched.flatMap((cell) => selectAll(":scope > :not(.hint)", row.cells[cell]));
      const said = [...parts, ...selectAll(".answer:not(.changed)", row)].map((part) => part.textContent);
      texts.set(row, ` ${wordsOf(said.join(" ")).join(" ")}`);
    }
    return texts.get(row);
  };
  const numberOf = (row) => nameOf(row).match(/\d+/)?.[0];
  const findingIn = (term) =>
    Object.keys(findings).find((kind) =>
      wordsOf(findings[kind]).some((name) => term.length > 2 && (name.startsWith(term) || term.startsWith(name))),
    );

  // Returns the test of a row for one term. A bare number means a patient's number or label, never a rate or a date.
  const testFor = (term) => {
    const inLabel = (row) => folded(labelOf(row)).includes(term);
    const number = /^(#?)0*(\d+)$/.exec(term);
    if (number) return (row) => numberOf(row) === number[2] || (!number[1] && inLabel(row));
    const words = wordsOf(term).join(" ");
    return (row) => inLabel(row) || (words !== "" && textOf(row).includes(` ${words}`));
  };

  // Returns the tests for all the terms. A negated finding is matched against the row's absent findings, because a
  // plain search for those words would mostly find the patients who do have the finding.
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
    return (row) => {
      if (whole && isExact(row)) return RANK.exact;
      return tests.every((test) => test(row)) ? RANK.match : RANK.none;
    };
  };
})();
