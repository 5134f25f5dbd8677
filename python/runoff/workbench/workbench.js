// The bar above the tabs, and showing what the server answers.
const remembered = JSON.parse(sessionStorage.getItem("place") ?? "{}");
let tab = remembered.tab in TABS ? remembered.tab : summary.segments.length > 1 ? "Segments" : "What moved";

const currency = run.settings.reporting_currency?.toUpperCase();
const inCurrency = (signDisplay) => {
  const format = new Intl.NumberFormat("en", { ...(currency && { style: "currency", currency }), minimumFractionDigits: pennies, maximumFractionDigits: pennies, signDisplay });
  return (value) => (value == null ? "–" : format.format(value));
};
const [headline, headlineChange] = ["negative", "exceptZero"].map(inCurrency);
const figure = (id, amount, format = headline) => el("strong", { id, title: cents(amount) }, format(amount));

async function notify(error) {
  if (error.is_stale) {
    refused.clear();
    await show(await ask("view", asked()));
  }
  byId("notices").prepend(el("p", { className: "doubt", role: "alert" }, error.message));
  scrollTo(0, 0);
}

async function show(answer) {
  if (answer.run_id !== run.run_id) { // another tab has built again, so this page's own figures are old
    sessionStorage.setItem("done", "Another tab reloaded or published. Nothing was done here.");
    return location.reload();
  }
  if (answer.segment !== view?.segment) refused.clear();
  view = answer;
  basis = bases().includes(basis) ? basis : bases()[0];
  const d = segmentData(view.details, basis);
  const names = Object.keys(TABS).filter((name) => TABS[name].applies?.(d) ?? true);
  if (!names.includes(tab)) tab = "Selection";
  sessionStorage.setItem("place", JSON.stringify({ tab, segment: view.segment }));
  byId("segment").value = summary.segments.findIndex((s) => s.segment === view.segment);
  byId("basis").replaceChildren(...bases().map((own) => new Option(own, own, false, own === basis)));
  byId("basis").parentNode.hidden = bases().length < 2;
  showFigures(d);
  for (const button of byId("tabs").children) {
    const name = button.textContent;
    Object.assign(button, { ariaSelected: `${name === tab}`, tabIndex: name === tab ? 0 : -1, hidden: !names.includes(name) });
  }
  byId("notices").replaceChildren(...[
    view.cannot_save && el("p", { className: "notice" }, view.cannot_save),
    view.final_note != null && el("p", { className: "final" }, el("b", {}, "This date has a final valuation. "), view.final_note),
    ...byRank([...d.findings, ...summary.findings]).filter((row) => row.doubts_reserve).map((row) => el("p", { className: "doubt", role: "alert" }, row.message)),
  ].filter(Boolean));
  await redraw(TABS[tab].draw(d));
  showBooked();
}

function showFigures(d) {
  const reserve = sum(d.reserves.filter((row) => row.method === "selected"), "reserve");
  const less = (other) => (reserve == null || other == null ? null : reserve - other);
  const [opening] = d.roll;
  refill(byId("segment-figures"),
    el("span", {}, d.reserves.some((row) => row.paid == null) ? "Selected IBNR" : "Selected reserve, gross", figure("reserve", reserve)),
    el("span", {}, "Your changes", figure("change", less(view.as_built[basis]), headlineChange)),
    opening && el("span", { id: "since-box" }, `Since ${opening.opening_date}${opening.source === "recomputed" ? ", recomputed" : ""}`, figure("since", less(opening.opening_reserve), headlineChange)));
  byId("undo").disabled = !view.can_undo;
  byId("discard").disabled = byId("save").disabled = view.unsaved === 0;
  byId("save").textContent = view.unsaved ? `Save ${view.unsaved}…` : "Save…";
}

// The steps that are not nil, between the two ends. Each is a column of booked_reserves, a title and an amount.
const bookedSteps = (totals) => Object.entries(BOOKED).filter(([key]) => /^(gross|booked)/.test(key) || (key !== "net_reserve" && Math.abs(totals[key]) >= 0.005))
  .map(([key, title]) => [key, title, key === "ceded_reserve" ? -totals[key] : totals[key]]);

// Reinsurance and the risk margin take longer than a change itself, so they follow it.
let bookedAt = null;
async function showBooked() {
  const [box, { revision }] = [byId("book-figures"), view];
  if (bookedAt === revision) return;
  bookedAt = revision;
  box.ariaBusy = "true";
  const totals = await ask("booked", { revision }).catch((error) => error);
  if (bookedAt !== revision) return;
  const isEnd = (key) => /^(gross|booked)/.test(key);
  refill(box, totals instanceof Error ? el("span", { className: "message" }, totals.message) : summary.booked.length + totals.booked_reserve !== 0 && bookedSteps(totals).map(([key, title, amount]) =>
    el("span", { className: isEnd(key) ? "" : "step" }, key === "gross_reserve" ? "Whole book, gross" : title, figure(key, amount, isEnd(key) ? headline : headlineChange))));
  box.ariaBusy = "false";
}

// The keyboard's place, what is half typed there, and each table's scroll are kept.
async function redraw(content) {
  const [detail, active] = [byId("detail"), document.activeElement];
  const typing = active.dataset.sent != null && active.value !== active.dataset.sent ? active.value : null;
  const scrolls = detail.dataset.shown === `${tab} ${view.segment}` ? [...detail.querySelectorAll(".scroll")].map((box) => [box.scrollLeft, box.scrollTop]) : [];
  detail.style.minHeight = scrolls.length ? `${detail.offsetHeight}px` : "";
  isRedrawing = true;
  const drawn = refill(detail, content);
  isRedrawing = false;
  detail.dataset.shown = `${tab} ${view.segment}`;
  detail.querySelectorAll(".scroll").forEach((box, i) => scrolls[i] && box.scrollTo(...scrolls[i]));
  showRefused();
  const again = active.name && !active.isConnected && (named(active.name) ?? byId("tabs").querySelector("[aria-selected=true]"));
  if (again) again.focus({ preventScroll: true });
  if (again && typing != null) again.value = typing;
  await drawn;
}

const act = (name) => inTurn(async () => {
  refused.clear();
  byId("status").textContent = "";
  await show(await ask(name, asShown()));
});
const openSegment = (i, to = tab) => inTurn(async () => {
  const answer = await ask("view", { ...asked(to), segment: summary.segments[i].segment });
  const moves = to !== tab && document.activeElement !== byId("segment");
  tab = to;
  delete chosen.origin;
  await show(answer);
  if (moves) byId("tabs").querySelector("[aria-selected=true]").focus();
});
const openTab = (name) => inTurn(async () => {
  const answer = await ask("view", asked(name));
  tab = name;
  scrollTo(0, 0);
  await show(answer);
});

async function start() {
  const done = sessionStorage.getItem("done");
  sessionStorage.removeItem("done");
  const first = [remembered.segment, byRank(summary.review)[0]?.segment].find((name) => summary.segments.some((s) => s.segment === name));
  try {
    await show(await ask("view", { ...asked(), segment: first ?? summary.segments[0].segment }));
  } catch (error) {
    return dialog("An unsaved change no longer fits", el("p", {}, error.message), "Discard the changes", async () => {
      await ask("discard", { ...asked(), revision: error.revision });
      location.reload();
    });
  }
  byId("status").textContent = done ?? "";
}

byId("title").textContent = document.title = `Review at ${day(run.valuation_date)}`;
byId("segment").append(...summary.segments.map((s, i) => new Option(s.segment, i)));
byId("segment").parentNode.hidden = summary.segments.length < 2;
byId("segment").onchange = (event) => openSegment(+event.target.value, tab === "Segments" ? "What moved" : tab);
byId("basis").onchange = (event) => { const { value } = event.target; inTurn(() => { basis = value; refused.clear(); return show(view); }); };
byId("tabs").append(...Object.keys(TABS).map((name) => el("button", { role: "tab", onclick: () => openTab(name) }, name)));
byId("tabs").onkeydown = (event) => {
  const shown = [...byId("tabs").children].filter((button) => !button.hidden);
  const next = shown[shown.indexOf(event.target) + { ArrowLeft: -1, ArrowRight: 1 }[event.key]];
  next?.focus();
  next?.click();
};
byId("undo").onclick = () => act("undo");
byId("discard").onclick = () => inTurn(askToDiscard);
byId("save").onclick = () => inTurn(askToSave);
byId("publish").onclick = () => inTurn(askToPublish);
document.addEventListener("keydown", (event) => {
  if (!(event.ctrlKey || event.metaKey) || byId("dialog").open) return;
  const isTyping = event.target.tagName === "INPUT" && event.target.value !== (event.target.dataset.sent ?? "");
  if (event.key === "s") {
    event.preventDefault();
    document.activeElement.blur();
    inTurn(askToSave);
  } else if (event.key === "z" && !isTyping) {
    event.preventDefault();
    act("undo");
  }
});
inTurn(start);
