// The search's weights. Sphinx drops common words such as "own", and ranks all headings alike, so a
// result gains for each typed word in its title. A guide comes before a page that matches as well.
var Scorer = {
  score: ([page, title, , , score]) => {
    const words = (text) => text.toLowerCase().match(/\w+/g) ?? [];
    const boxes = [...document.querySelectorAll('input[name="q"]')];
    const typed = new Set(boxes.flatMap((box) => words(box.value)));
    const gain = 5 * words(title).filter((word) => typed.has(word)).length;
    return (score + gain) * (page.startsWith("docs/guides/") ? 1.3 : 1);
  },
  objNameMatch: 11,
  objPartialMatch: 2,
  objPrio: { 0: 15, 1: 5, 2: -5 },
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,
};
