// Keeps the page live, and takes the operator through signing in and confirming an action.
"use strict";

const REFRESH_MS = 1000, OFFLINE_AFTER_MS = 4000, TIMEOUT_MS = 10000;
const [live, offline, login, question, toast] =
  ["live", "offline", "login", "question", "done"].map((id) => document.getElementById(id));
let updatedAt = performance.now(), ticket = null, toastTimer = null;

// Updates only the nodes that differ, so that focus, scrolling and a click in progress survive.
// A changed button is replaced, so that a click in progress cannot trigger a different action.
function morph(shown, fresh) {
  if (shown.isEqualNode(fresh)) return;
  if (shown.nodeName !== fresh.nodeName || shown.nodeName === "BUTTON" || !shown.attributes) {
    return shown.replaceWith(fresh);
  }
  for (const { name } of [...shown.attributes]) if (!fresh.hasAttribute(name)) shown.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  const before = [...shown.childNodes], after = [...fresh.childNodes];
  after.forEach((child, i) => (before[i] ? morph(before[i], child) : shown.append(child)));
  before.slice(after.length).forEach((child) => child.remove());
}

async function refresh() {
  const requestedAt = performance.now();
  try {
    const answer = await fetch(location.href, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (answer.status === 401) return location.reload();
    const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
    if (!answer.ok || requestedAt < updatedAt) return;
    morph(live, fresh.getElementById("live"));
    updatedAt = requestedAt;
  } catch {
    // showOfflineBanner reports the failure.
  }
}

// Runs on its own timer, because a hung fetch raises no error.
function showOfflineBanner() {
  const ageMs = performance.now() - updatedAt;
  offline.hidden = ageMs < OFFLINE_AFTER_MS;
  offline.querySelector("span").textContent = Math.round(ageMs / 1000);
  document.body.className = offline.hidden ? "" : "stale offline";
}

async function keepRefreshing() {
  const startedAt = performance.now();
  await refresh();
  setTimeout(keepRefreshing, Math.max(startedAt + REFRESH_MS - performance.now(), REFRESH_MS / 4));
}

async function post(route, body = {}) {
  const answer = await fetch(`api/v1/${route}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(2 * TIMEOUT_MS),
  }).catch(() => { throw new Error("No answer from boilermon. Check the log to see whether the action was carried out."); });
  if (!answer.ok) throw new Error(await answer.text());
  return answer.json();
}

function openDialog(dialog) {
  dialog.querySelector("form").reset();
  dialog.querySelector(".error").textContent = "";
  dialog.showModal();
}

function showToast(text) {
  Object.assign(toast, { textContent: text, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (toast.hidden = true), 6000);
}

async function askToConfirm({ action, target, shown }) {
  const asked = await post("actions", { action, target, shown });
  ticket = asked.ticket;
  for (const part of question.querySelectorAll("[data-show]")) part.textContent = asked[part.dataset.show];
  for (const input of question.querySelectorAll("input")) {
    input.disabled = input.parentElement.hidden = !asked.needs.includes(input.name);
  }
  openDialog(question);
}

function onSubmit(dialog, send) {
  dialog.addEventListener("submit", async (event) => {
    event.preventDefault();
    const button = dialog.querySelector(".main");
    button.disabled = true;
    try {
      await send(Object.fromEntries(new FormData(event.target)));
    } catch (error) {
      dialog.querySelector(".error").textContent = error.message;
    }
    button.disabled = false;
  });
}

onSubmit(login, async (values) => {
  await post("login", values);
  location.reload();
});

onSubmit(question, async (values) => {
  showToast((await post("actions/confirm", { ticket, ...values })).message);
  question.close();
  await refresh();
});

document.addEventListener("click", async ({ target }) => {
  const button = target.closest("button");
  try {
    if (button?.matches("[data-close]")) button.closest("dialog").close();
    else if (button?.matches("#sign-out")) await post("logout").then(() => location.reload());
    else if (button?.matches("#sign-in, [data-user=''] [data-action]")) openDialog(login);
    else if (button?.matches("[data-action]")) await askToConfirm(button.dataset);
  } catch (error) {
    showToast(error.message);
  }
});

if (live.matches(".locked")) {
  login.show();
} else {
  setTimeout(keepRefreshing, REFRESH_MS);
  setInterval(showOfflineBanner, REFRESH_MS / 4);
}
