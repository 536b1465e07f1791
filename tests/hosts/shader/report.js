// Sends pictures and the verdict to the test's server. Any error or warning is a bad verdict.
export const done = (fault = "") => fetch("/done", { method: "POST", body: fault });

export async function save(name, canvas) {
  const picture = await (await fetch(canvas.toDataURL())).blob();
  await fetch(`/${name}.png`, { method: "POST", body: picture });
}

addEventListener("error", (event) => done(event.message));
addEventListener("unhandledrejection", (event) => done(String(event.reason)));
console.error = console.warn = (...words) => done(words.join(" "));
