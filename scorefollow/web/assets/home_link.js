// Under `scorefollow open`, the way back to the home page. Following goes on until it is stopped there.

const homeButton = html("button", { id: "home", title: "Stop, or choose another piece" }, "Home");
homeButton.addEventListener("click", () => location.assign("./"));
document.querySelector("nav").prepend(homeButton);
addEventListener("hashchange", () => (localStorage.view = location.hash)); // the next piece opens in the same view
