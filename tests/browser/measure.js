// Runs in the page, and leaves what the browser made of it as JSON in place of the document.
addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const box = (element) => element.getBoundingClientRect();
  const inside = (a, b) => a.left >= b.left && a.right <= b.right && a.top >= b.top && a.bottom <= b.bottom;
  const apart = (a, b) => a.right <= b.left || b.right <= a.left || a.bottom <= b.top || b.bottom <= a.top;
  const brightness = (colour) => colour.match(/\d+/g).slice(0, 3).reduce((sum, part) => sum + +part, 0) / 3;
  const fill = (element) => brightness(getComputedStyle(element).fill);
  const faults = [];
  for (const text of all("svg text")) {
    const rect = text.parentNode.querySelector("rect");
    const report = (fault) => faults.push(`${text.textContent} ${fault}`);
    if (!box(text).width || !inside(box(text), box(rect))) report("does not fit its box");
    if (!inside(box(rect), box(text.closest("svg")))) report("is cut off");
    if (all("rect").some((other) => other !== rect && !apart(box(other), box(rect)))) report("overlaps");
    if (Math.abs(fill(text) - fill(rect)) < 150) report("is too faint");
  }
  for (const link of all("a[href]").map((a) => a.getAttribute("href"))) {
    if (!document.getElementById(link.slice(1))) faults.push(`${link} leads nowhere`);
  }
  if (all("script").length > 1 || all("[src], link").length) faults.push("the page loads or runs something");
  const found = {
    faults,
    title: document.querySelector("h1").textContent,
    labels: all("svg text").map((text) => text.textContent),
    dark: brightness(getComputedStyle(document.body).backgroundColor) < 128,
  };
  document.documentElement.textContent = JSON.stringify(found).replace(
    /[<>&]/g, (letter) => "\\u00" + letter.charCodeAt(0).toString(16));
});
