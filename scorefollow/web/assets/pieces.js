// The pieces of a programme. Choosing one takes a second tap, since it abandons the piece that is on.

let pieceOn = null;
let pieceNames = "";
let pieceTimer = 0;

function showPieces({ piece, pieces = [] }) {
  document.body.classList.toggle("programme", Boolean(piece));
  byId("pieces").hidden = !piece;
  byId("piece").disabled = hasView("lock");
  const names = JSON.stringify(pieces);
  if (names === pieceNames && piece === pieceOn) return;
  [pieceNames, pieceOn] = [names, piece];
  byId("piece").replaceChildren(...pieces.map((name, index) => html("option", { value: index + 1 }, `${index + 1}. ${name}`)));
  showPieceOn();
}

function showPieceOn() {
  clearTimeout(pieceTimer);
  byId("piece").value = pieceOn;
  byId("change-piece").hidden = true;
}

byId("piece").addEventListener("change", (event) => {
  byId("change-piece").hidden = Number(event.target.value) === pieceOn;
  event.target.blur(); // or a page-turn pedal would step through the list
  clearTimeout(pieceTimer);
  pieceTimer = setTimeout(showPieceOn, 2 * OFFER_TIME); // it must not go on naming a piece that is not on
});
byId("pieces").addEventListener("submit", async (event) => {
  event.preventDefault();
  if (await send("piece", byId("piece").value)) byId("change-piece").hidden = true;
  else showPieceOn();
});
