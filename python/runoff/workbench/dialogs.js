// Saving, discarding, publishing and reloading.
const [cents, centsChange] = [fixed(2), fixed(2, "exceptZero")];

// `confirm` may throw. Its message is then shown, and the dialog stays open.
function dialog(title, content, verb, confirm) {
  const [box, message] = [byId("dialog"), el("p", { className: "message", role: "alert" })];
  const go = async () => {
    button.disabled = true;
    try {
      await confirm();
    } catch (error) {
      if (error.is_stale) return box.close(), notify(error);
      refill(message, error.message, " ", error.needs_reload && el("button", { onclick: () => build("reload", {}) }, "Reload"));
    }
    button.disabled = false;
  };
  const button = el("button", { className: "main", id: "confirm", onclick: go }, verb);
  box.onkeydown = (event) => { if (event.key === "Enter" && event.target.type === "text" && verb && !button.disabled) go(); };
  refill(box, el("h3", { id: "dialog-title" }, title), content, message,
    el("div", { className: "row" }, verb && button, el("button", { id: "cancel", onclick: () => box.close() }, verb ? "Cancel" : "Close")));
  if (!box.open) box.showModal();
  (box.querySelector("input") ?? (verb ? button : byId("cancel"))).focus();
}

const described = (decision) => [
  ...decision.adding.map((entry) => JSON.parse(entry)).map(({ decided_at, ...values }) => el("div", {}, inWords(values))),
  ...decision.removing.map((row) => el("div", { className: "note" }, `${row.is_ended ? "Ends" : decision.adding.length ? "Replaces" : "Removes"}: ${inWords(JSON.parse(row.entry))}`))];
const decisionCells = (decision) => [JSON.parse(decision.adding[0] ?? decision.removing[0].entry).segment ?? "All",
  [el("b", {}, words(decision.table)), described(decision)], decision.was, change(decision.effect)];
const DECISION = ["Segment", "Decision", "Was", "Effect"];
const counted = (number) => `${number} decision${number > 1 ? "s" : ""}`;

async function askToSave() {
  if (!view.unsaved) return;
  if (view.cannot_save) return dialog("Save", el("p", {}, view.cannot_save), null);
  const shown = asShown();
  const { decisions: rows } = await ask("to_save", shown);
  const text = (properties) => el("input", { type: "text", maxLength: 1000, autocomplete: "off", ...properties });
  const answers = rows.map((row, i) => row.adding.length > 0
    && { reason: text({ name: `reason ${i}`, ariaLabel: `Reason for decision ${i + 1}` }), once: el("input", { type: "checkbox", name: `once ${i}`, ariaLabel: `Decision ${i + 1} is for this valuation only` }) });
  const common = text({ id: "reason", oninput: () => answers.forEach((own) => own && (own.reason.placeholder = common.value)) });
  dialog(`Save ${counted(rows.length)} to the seeds`, [
    answers.some(Boolean) && el("label", {}, "Reason, for any below that has none of its own", common),
    table([...DECISION, "Reason", "This valuation only"], rows.map((row, i) => [...decisionCells(row), answers[i].reason ?? "", answers[i].once ?? ""]),
      { keys: 3, total: rows.length > 1 && ["Total", "", "", change(sum(rows, "effect")), "", ""] }),
    note("Each effect is on the selected reserve, after those above it. A margin's is on the booked reserve."),
  ], "Save", async () => {
    const answer = await ask("save", { ...shown, decisions: answers.map((own) => (own ? { reason: own.reason.value.trim() || common.value, once: own.once.checked } : {})) });
    byId("dialog").close();
    await show(answer);
    byId("status").textContent = `Saved to ${answer.saved.length > 1 ? `${answer.saved.length} seeds` : answer.saved[0]}. Publish when ready.`;
    byId("publish").focus();
  });
}

async function askToDiscard() {
  const { decisions: rows } = await ask("to_save", asShown());
  dialog(`Discard ${counted(rows.length)}?`, table(DECISION, rows.map(decisionCells), { keys: 3 }), "Discard", async () => { byId("dialog").close(); await act("discard"); });
}

async function askToPublish() {
  if (view.unsaved) return dialog("Publish", el("p", {}, "Save or discard your changes first: only what is in the seeds is published."), null);
  const shown = asShown();
  const totals = await ask("booked", shown);
  const [final, supersede] = [el("input", { type: "text", id: "final", maxLength: 1000, autocomplete: "off" }), el("input", { type: "checkbox", id: "supersede" })];
  dialog("Publish", [el("p", {}, `This runs the whole graph and publishes to ${view.out}. If the run books another figure than this, it publishes nothing.`),
    el("div", { id: "to-publish" }, table(["Whole book", currency ?? ""], bookedSteps(totals).slice(0, -1).map(([, title, amount]) => [title, cents(amount)]), { total: [BOOKED.booked_reserve, cents(totals.booked_reserve)] })),
    el("label", {}, "To mark the valuation final, give a note", final),
    view.final_note != null && el("label", {}, supersede, ` Replace the final valuation: ${view.final_note}`)], "Publish", async () => {
    if (view.final_note != null && !supersede.checked) throw new Error("This date has a final valuation. Tick the box to replace it.");
    await watch(await ask("publish", { ...shown, final: final.value, supersede: supersede.checked }), "publish");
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
  sessionStorage.setItem("done", name === "publish" ? `Published to ${view.out}.` : "Reloaded.");
  location.reload();
}
