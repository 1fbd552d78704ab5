// Lists the sections that hold every word of the query, those with the words in their title first.
const query = document.getElementById("mkdocs-search-query");

function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

// search/search_index.js calls this.
function showResults({ docs }) {
  const pages = new Map(docs.map((entry) => [entry.location, entry.title]));
  const sections = docs.filter((entry) => entry.location.includes("#"));

  function show() {
    const words = query.value.toLowerCase().match(/\S+/g) ?? [];
    const hits = [];
    for (const { location, title, text } of words.length ? sections : []) {
      const count = (where, word) => where.toLowerCase().split(word).length - 1;
      const counts = words.map((word) => 20 * count(title, word) + count(text, word));
      if (counts.includes(0)) continue;
      const page = pages.get(location.split("#")[0]);
      const link = element("a", page === title ? title : `${page}: ${title}`);
      link.href = location;
      const start = Math.max(0, text.toLowerCase().indexOf(words[0]) - 80);
      const excerpt = `${start ? "…" : ""}${text.slice(start, start + 240)}…`;
      hits.push({
        score: counts.reduce((product, n) => product * (1 + n), 1),
        article: element("article", element("h3", link), element("p", excerpt)),
      });
    }
    hits.sort((a, b) => b.score - a.score);
    const results = document.getElementById("mkdocs-search-results");
    results.replaceChildren(...hits.map((hit) => hit.article));
    if (words.length && !hits.length) results.append("No results found");
  }

  query.value = new URLSearchParams(window.location.search).get("q") ?? "";
  query.addEventListener("input", show);
  show();
}

if (query) {
  document.body.append(Object.assign(element("script"), { src: "search/search_index.js" }));
}
