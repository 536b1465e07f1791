// Steps the demo page through frames at chosen times, with its switch off and on.
import { done, save } from "/report.js";

const shots = [["ours", false, 0], ["plain", true, 0], ["later", false, 5000]];
const frame = requestAnimationFrame.bind(window);
const saving = [];

window.requestAnimationFrame = (draw) => frame(async () => {
  if (!shots.length) return Promise.all(saving).then(() => done());
  const [name, plain, time] = shots.shift();
  document.getElementById("plain").checked = plain;
  draw(time);
  saving.push(save(name, document.querySelector("canvas")));
});
