"use strict";

// Keep the "Select all" boxes and the boxes of the rows in step.
document.addEventListener("change", ({ target }) => {
    const rows = "[name=ids], [name=_selected_action]";
    if (!target.matches(`#scim :is([data-all], ${rows})`)) {
        return;
    }
    const all = target.matches("[data-all]");
    for (const box of target.form.querySelectorAll(all ? rows : "[data-all]:checked")) {
        box.checked = all && target.checked;
    }
    // An action must not reach the other pages once a row is unticked.
    if (!target.checked && target.form.elements.select_across) {
        target.form.elements.select_across.checked = false;
    }
});

// Close a filter menu on a click outside it, and add a row to an inline formset.
document.addEventListener("click", ({ target }) => {
    for (const menu of document.querySelectorAll(".scim-menu[open]")) {
        menu.open = menu.contains(target);
    }
    if (target.matches("[data-add-row]")) {
        const formset = target.closest("[data-formset]");
        const total = target.form.elements[`${formset.dataset.formset}-TOTAL_FORMS`];
        const blank = formset.querySelector("template");
        blank.insertAdjacentHTML("beforebegin", blank.innerHTML.replaceAll("__prefix__", total.value++));
    }
});

// Replace the unticked options of each chooser with the matches for what is typed in its search box.
for (const chooser of document.querySelectorAll("[data-choices]")) {
    const [search, list, note] = chooser.children;
    const { choices, name, type } = chooser.dataset;
    let timer;

    async function find() {
        const text = search.value;
        const found = await (await fetch(`${choices}?${new URLSearchParams({ q: text })}`)).json();
        if (text !== search.value) {
            return;
        }
        list.querySelectorAll("label:not([data-fixed], :has(:checked))").forEach((label) => label.remove());
        const kept = Array.from(list.querySelectorAll("input"), (input) => input.value);
        for (const option of found.options.filter(({ pk }) => !kept.includes(pk))) {
            const input = Object.assign(document.createElement("input"), { type, name, value: option.pk });
            list.appendChild(document.createElement("label")).append(input, option.label);
        }
        note.textContent = found.note;
    }

    search.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
    search.addEventListener("input", () => {
        clearTimeout(timer);
        timer = setTimeout(find, 200);
    });
}
