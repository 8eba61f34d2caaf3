"use strict";

// Run the copy buttons, and poll for a provider's first request. The console and the portal share this file.

document.addEventListener("click", async (event) => {
    const button = event.target.closest("[data-copy]");
    if (!button) {
        return;
    }
    const input = document.getElementById(button.dataset.copy);
    input.select();
    try {
        await navigator.clipboard.writeText(input.value);
    } catch {
        document.execCommand("copy"); // The clipboard API needs HTTPS.
    }
    const label = button.firstChild;
    button.dataset.label ??= label.textContent;
    label.textContent = button.dataset.done;
    setTimeout(() => (label.textContent = button.dataset.label), 2000);
});

document.addEventListener("DOMContentLoaded", () => {
    const notice = document.querySelector("[data-watch]");
    const timer = notice && setInterval(async () => {
        const reply = await fetch(notice.dataset.watch).catch(() => null);
        if (reply?.redirected || reply?.status === 403) {
            clearInterval(timer); // The session has ended.
        } else if (reply?.ok && (await reply.json()).connected) {
            clearInterval(timer);
            notice.classList.replace("scim-quiet", "scim-good");
            notice.firstElementChild.textContent = notice.dataset.done;
        }
    }, 2000);
});
