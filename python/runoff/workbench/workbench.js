// The bar above the tabs, and saving and publishing.
const [cents, centsChange] = [fixed(2), fixed(2, "exceptZero")];
const remembered = JSON.parse(sessionStorage.getItem("place") ?? "{}");
let tab = remembered.tab ?? (summary.segments.length > 1 ? "Segments" : "What moved");

function notify(error) {
  byId("notices").prepend(el("p", { className: "doubt", role: "alert" }, error.message));
  scrollTo(0, 0);
}

async function show(answer) {
  if (answer.segment !== view?.segment) refused.clear();
  view = answer;
  const bases = distinct(segmentData(view.details).triangles, "basis");
  basis = bases.includes(basis) ? basis : bases[0];
  const d = segmentData(view.details, basis);
  sessionStorage.setItem("place", JSON.stringify({ tab, segment: view.segment }));
  byId("segment").value = summary.segments.findIndex((s) => s.segment === view.segment);
  byId("basis").replaceChildren(...bases.map((own) => new Option(own, own, false, own === basis)));
  showFigures(d);
  for (const button of byId("tabs").children) Object.assign(button, { ariaSelected: `${button.textContent === tab}`, tabIndex: button.textContent === tab ? 0 : -1 });
  byId("notices").replaceChildren(...[
    view.cannot_save && el("p", { className: "notice" }, view.cannot_save),
    view.final_note != null && el("p", { className: "final" }, el("b", {}, "This date has a final valuation. "), view.final_note),
    ...byRank([...d.findings, ...summary.findings]).filter((row) => row.doubts_reserve).map((row) => el("p", { className: "doubt", role: "alert" }, row.message)),
  ].filter(Boolean));
  await redraw(TABS[tab](d));
}

function showFigures(d) {
  const reserve = sum(d.reserves.filter((row) => row.method === "selected"), "reserve");
  const less = (other) => centsChange(reserve == null || other == null ? null : reserve - other);
  const [opening] = d.roll;
  byId("reserve").textContent = cents(reserve);
  byId("change").textContent = less(view.as_built[basis]);
  byId("since-box").hidden = !opening;
  byId("since-label").textContent = opening ? `Since ${day(opening.opening_date)}` : "";
  byId("since").textContent = less(opening?.opening_reserve);
  byId("book").textContent = cents(view.book.reserve);
  const unsaved = view.adding.length + view.removing.length;
  byId("undo").disabled = !view.can_undo;
  byId("discard").disabled = byId("save").disabled = unsaved === 0;
  byId("save").textContent = unsaved ? `Save ${unsaved} row${unsaved > 1 ? "s" : ""}…` : "Save…";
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
  await show(await ask(name, { segment: view?.segment ?? summary.segments[0].segment }));
});
const openSegment = (i, to = tab) => inTurn(async () => {
  const answer = await ask("view", { segment: summary.segments[i].segment });
  const moves = to !== tab && document.activeElement !== byId("segment");
  tab = to;
  delete chosen.origin;
  await show(answer);
  if (moves) byId("tabs").querySelector("[aria-selected=true]").focus();
});

// `confirm` may throw. Its message is then shown, and the dialog stays open.
function dialog(title, content, verb, confirm) {
  const [box, message] = [byId("dialog"), el("p", { className: "message", role: "alert" })];
  const go = async () => {
    button.disabled = true;
    try {
      await confirm();
    } catch (error) {
      refill(message, error.message, " ", error.needs_reload && el("button", { onclick: () => build("reload", {}) }, "Reload"));
    }
    button.disabled = false;
  };
  const button = el("button", { className: "main", id: "confirm", onclick: go }, verb);
  box.onkeydown = (event) => { if (event.key === "Enter" && event.target.tagName === "INPUT" && verb && !button.disabled) go(); };
  refill(box, el("h3", { id: "dialog-title" }, title), content, message,
    el("div", { className: "row" }, verb && button, el("button", { id: "cancel", onclick: () => box.close() }, verb ? "Cancel" : "Close")));
  if (!box.open) box.showModal();
  (box.querySelector("input") ?? (verb ? button : byId("cancel"))).focus();
}
const unsavedRows = () => table(["", "Table", "Entry"], [["Add", view.adding], ["Remove", view.removing]]
  .flatMap(([verb, rows]) => rows.map((row) => [verb, words(row.table), inWords(row.entry)])), { keys: 3 });

function askToSave() {
  if (byId("save").disabled) return;
  if (view.cannot_save) return dialog("Save", el("p", {}, view.cannot_save), null);
  const reason = el("input", { type: "text", id: "reason", maxLength: 1000, autocomplete: "off" });
  dialog("Save to the seeds", [unsavedRows(), view.adding.length > 0 && el("label", {}, "Reason, which is kept in each new row", reason)], "Save", async () => {
    const answer = await ask("save", { segment: view.segment, reason: reason.value });
    byId("dialog").close();
    await show(answer);
    byId("status").textContent = `Saved to ${answer.saved.length > 1 ? `${answer.saved.length} seeds` : answer.saved[0]}. Publish when ready.`;
    byId("publish").focus();
  });
}

function askToPublish() {
  if (!byId("save").disabled) return dialog("Publish", el("p", {}, "Save or discard your changes first: only what is in the seeds is published."), null);
  const [final, supersede] = [el("input", { type: "text", id: "final", maxLength: 1000, autocomplete: "off" }), el("input", { type: "checkbox", id: "supersede" })];
  dialog("Publish", [el("p", {}, `This runs the whole graph and publishes to ${view.out}. The book's reserve is ${cents(view.book.reserve)}.`),
    el("label", {}, "To mark the valuation final, give a note", final),
    view.final_note != null && el("label", {}, supersede, ` Replace the final valuation: ${view.final_note}`)], "Publish", async () => {
    if (view.final_note != null && !supersede.checked) throw new Error("This date has a final valuation. Tick the box to replace it.");
    await watch(await ask("publish", { final: final.value, supersede: supersede.checked }), "publish");
  });
}

const build = (name, body) => ask(name, body).then((job) => watch(job, name), notify);
async function watch(started, name) {
  const stages = el("ol", { id: "stages", ariaLive: "polite" });
  dialog(name === "publish" ? "Publishing" : "Reloading", stages, null);
  let job = started;
  while (job.is_running) {
    await new Promise((resolve) => setTimeout(resolve, 300));
    job = await ask("progress").catch((error) => ({ stages: job.stages, error: error.message }));
    stages.append(...["Starting", ...job.stages].slice(stages.children.length).map((stage) => el("li", {}, stage)));
  }
  if (job.error) return dialog("That did not work", el("p", { className: "doubt", role: "alert" }, job.error), null);
  sessionStorage.setItem("done", JSON.stringify({ name, shown: view?.book.reserve }));
  location.reload();
}

async function start() {
  const done = JSON.parse(sessionStorage.getItem("done"));
  sessionStorage.removeItem("done");
  const first = [remembered.segment, byRank(summary.review)[0]?.segment].find((name) => summary.segments.some((s) => s.segment === name));
  try {
    await show(await ask("view", { segment: first ?? summary.segments[0].segment }));
  } catch (error) {
    return dialog("An unsaved change no longer fits", el("p", {}, error.message), "Discard the changes", async () => { byId("dialog").close(); await act("discard"); });
  }
  if (done) byId("status").textContent = done.name === "publish" ? `Published to ${view.out}.` : "Reloaded.";
  if (done?.name === "publish" && Math.abs(done.shown - view.book.reserve) > 0.01) {
    notify(new Error(`The run published ${cents(view.book.reserve)}, but this page had ${cents(done.shown)}. The input may have changed meanwhile.`));
  }
}

byId("title").textContent = document.title = `Review at ${day(run.valuation_date)}`;
byId("segment").append(...summary.segments.map((s, i) => new Option(s.segment, i)));
byId("segment").onchange = (event) => openSegment(+event.target.value, tab === "Segments" ? "What moved" : tab);
byId("basis").onchange = (event) => { const { value } = event.target; inTurn(() => { basis = value; refused.clear(); return show(view); }); };
byId("tabs").append(...Object.keys(TABS).map((name) => el("button", { role: "tab", onclick: () => inTurn(() => { tab = name; scrollTo(0, 0); return show(view); }) }, name)));
byId("tabs").onkeydown = (event) => {
  const next = { ArrowLeft: event.target.previousElementSibling, ArrowRight: event.target.nextElementSibling }[event.key];
  next?.focus();
  next?.click();
};
byId("undo").onclick = () => act("undo");
byId("discard").onclick = () => inTurn(() => dialog("Discard these changes?", unsavedRows(), "Discard", async () => { byId("dialog").close(); await act("discard"); }));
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
