// A Tahu edge node that a test drives. Each line in is [method, ...arguments]; each line out is [event, ...].
const readline = require("node:readline");
const { newClient } = require("sparkplug-client");

const [serverUrl, groupId, edgeNode] = process.argv.slice(2);
const client = newClient({ serverUrl, groupId, edgeNode, clientId: `tahu-${edgeNode}`, username: "", password: "" });
const plain = (key, value) => (value?.toNumber ? value.toNumber() : value);
const tell = (...line) => console.log(JSON.stringify(line, plain));

for (const event of ["ncmd", "message"]) client.on(event, (...parts) => tell(event, ...parts));
client.on("birth", () => client.subscribeTopic("spBv1.0/Risk/#", { qos: 1 }, () => tell("ready")));
readline
  .createInterface({ input: process.stdin })
  .on("line", (line) => {
    const [method, ...parts] = JSON.parse(line);
    client[method](...parts);
  })
  .on("close", () => process.exit());
