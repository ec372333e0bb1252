
// The record editor. Without this, adding a value loads the page again, and a folded section is opened by hand.
if (document.getElementById("editor")) {
  const form = document.getElementById("editor");

  // The node makes the new controls, as it does for a whole page. Only they are taken, so nothing typed is touched.
  const addValue = async (button) => {
    const body = new URLSearchParams(new FormData(form));
    body.set("add", button.value);
    const answer = await fetch(location.href, { method: "POST", body });
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    const made = [...page.querySelectorAll("#editor .element")].find((it) => it.dataset.field === button.value);
    const slots = (element) => element.querySelectorAll(":scope > .slot");
    const adding = button.parentElement, slot = slots(made)[slots(adding.parentElement).length];
    slot.querySelector("[autofocus]")?.removeAttribute("autofocus");
    adding.before(slot);
    adding.querySelector(".hint")?.remove();
    if (!made.querySelector(":scope > .adding")) adding.remove();
    slot.querySelector("input:not([type=hidden]), select, textarea, button")?.focus();
  };

  let isAdding = false, needsReload = false;
  form.addEventListener("submit", (event) => {
    const button = event.submitter;
    if (button?.name === "add" && !needsReload) {
      event.preventDefault();
      if (isAdding) return;
      isAdding = true;
      // Any other answer, such as the page for signing in, is for the visitor to see.
      const reload = () => ((needsReload = true), form.requestSubmit(button));
      addValue(button).catch(reload).finally(() => (isAdding = false));
    } else if (form.elements.key) {
      // Going back fetches this page anew. With the key in its address, it is still the same form.
      const address = new URL(location.href);
      address.searchParams.set("key", form.elements.key.value);
      history.replaceState(null, "", address);
    }
  });

  const reveal = (hash) => {
    const target = document.getElementById(hash.slice(1));
    for (let part = target; part; part = part.parentElement) if (part.tagName === "DETAILS") part.open = true;
    return target;
  };
  document.addEventListener("click", (event) => {
    const target = reveal(event.target.closest("a[href^='#']")?.hash ?? "");
    // The link to a group's fault leads to the first field that would mend it.
    const field = target?.matches(".element") && target.querySelector("[aria-invalid]");
    if (field) {
      event.preventDefault();
      field.focus();
    }
  });
  reveal(location.hash);
}
