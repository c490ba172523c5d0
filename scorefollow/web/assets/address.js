// The view is kept in the address, so a reload or a bookmark brings it back: #stand,light,zoom=150,part=Viola

const viewWords = () => location.hash.slice(1).split(",").filter(Boolean);
const hasView = (word) => viewWords().includes(word);
const setViewWords = (words) => location.replace(`#${words.join(",")}`);

function viewValues(name) {
  return viewWords().flatMap((word) => new URLSearchParams(word).getAll(name));
}

function setViewValues(name, values) {
  const others = viewWords().filter((word) => !word.startsWith(`${name}=`));
  setViewWords([...others, ...values.map((value) => `${name}=${encodeURIComponent(value)}`)]);
}
