// Comforts only: every page works without this script.
"use strict";

const root = document.documentElement;
root.dataset.script = "";

// Storage throws where a browser has it turned off.
function remembered(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

const theme = remembered((storage) => storage.getItem("irdb-theme"));
if (theme) root.dataset.theme = theme;

function switchTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  root.dataset.theme = (root.dataset.theme ?? system) === "dark" ? "light" : "dark";
  remembered((storage) => storage.setItem("irdb-theme", root.dataset.theme));
}

// Tells the server the time zone, for a year.
const zone = Intl.DateTimeFormat().resolvedOptions().timeZone ?? "UTC";
document.cookie = `irdb_zone=${zone}; path=/app; max-age=${zone === "UTC" ? 0 : 52 * 7 * 86400}; samesite=lax`;

function showSelection(form) {
  const boxes = [...form.querySelectorAll("[name=ip]")];
  const ticked = boxes.filter((box) => box.checked).length;
  form.querySelector("[data-selected]").textContent = `${ticked} selected`;
  const all = form.querySelector("[data-select-all]");
  all.checked = ticked === boxes.length;
  all.indeterminate = ticked > 0 && !all.checked;
}

async function copy(button) {
  const text = button.previousElementSibling;
  let copied = true;
  try {
    await navigator.clipboard.writeText(text.textContent);
  } catch {
    // There is no clipboard API over plain http.
    getSelection().selectAllChildren(text);
    copied = document.execCommand("copy");
  }
  button.textContent = copied ? "Copied" : "Press Ctrl+C";
  setTimeout(() => (button.textContent = "Copy"), 2000);
}

// Once the question is answered its field is dropped, or the server would ask again.
function askFirst(form, button) {
  const dialog = document.getElementById("confirm");
  const question = form.elements.confirm;
  dialog.querySelector("[data-question]").textContent = question.value;
  dialog.querySelector("[value=yes]").textContent = button?.textContent ?? "Confirm";
  dialog.returnValue = "";
  dialog.onclose = () => {
    if (dialog.returnValue !== "yes") return;
    question.disabled = true;
    form.requestSubmit(button);
    question.disabled = false;
  };
  dialog.showModal();
}

addEventListener("click", ({ target }) => {
  if (target.closest("[data-theme-switch]")) switchTheme();
  if (target.matches("[data-copy]")) copy(target);
});

addEventListener("change", ({ target }) => {
  if (target.matches("[data-select-all]")) {
    for (const box of target.form.querySelectorAll("[name=ip]")) box.checked = target.checked;
  }
  if (target.matches(".pick")) showSelection(target.form);
  // A half-typed date that is no longer wanted would keep its form from being sent.
  if (target.matches(".expiry select")) target.form.elements.expires_at.disabled = target.value !== "date";
});

addEventListener("submit", (event) => {
  const { target: form, submitter } = event;
  if (form.method !== "post") return;
  if (form.querySelector("[aria-busy]")) {
    event.preventDefault();
  } else if (form.querySelector("[name=confirm]:enabled")) {
    event.preventDefault();
    askFirst(form, submitter);
  } else {
    submitter?.setAttribute("aria-busy", "true");
  }
});

// The back button can bring a page back as it was left.
addEventListener("pageshow", () => {
  for (const button of document.querySelectorAll("[aria-busy]")) button.removeAttribute("aria-busy");
});

addEventListener("keydown", (event) => {
  const search = document.querySelector("[role=search] input");
  if (event.key === "/" && search && !event.target.closest("input, textarea, select")) {
    event.preventDefault();
    search.focus();
  }
});

addEventListener("DOMContentLoaded", () => {
  const countries = new Intl.DisplayNames("en", { type: "region" });
  for (const name of document.querySelectorAll("[data-country]")) {
    const code = name.dataset.country;
    if (/^[A-Z]{2}$/.test(code)) name[name.matches("abbr") ? "title" : "textContent"] = countries.of(code);
  }
  document.querySelectorAll(".selectable").forEach(showSelection);
  document.querySelector("[aria-invalid]")?.focus();
});
