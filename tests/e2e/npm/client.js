// An SP on the npm package `smpp`. Usage: node client.js PORT ACCOUNT SECRET FROM TO
// Prints a line of JSON for each response and deliver_sm, and unbinds after an inbound message.
const smpp = require('smpp');

const [port, system_id, password, source_addr, destination_addr] = process.argv.slice(2);
const session = smpp.connect({ url: `smpp://127.0.0.1:${port}` });
const show = (pdu) => console.log(JSON.stringify(pdu));
const ask = (command, fields) => new Promise((resolve) => {
  session[command](fields, (response) => {
    show(response);
    resolve(response);
  });
});

session.on('deliver_sm', async (pdu) => {
  show(pdu);
  session.send(pdu.response());
  if (!(pdu.esm_class & 0x3c)) {
    await ask('unbind', {});
    session.close();
  }
});

(async () => {
  const common = { source_addr, destination_addr, registered_delivery: 1 };
  await ask('bind_transceiver', { system_id, password });
  // Left to itself, the package labels its GSM text with 1, which means ASCII.
  await ask('submit_sm', { ...common, data_coding: 0, short_message: '5 € @ Zürich' });
  await ask('data_sm', { ...common, message_payload: '长'.repeat(100) });
  await ask('submit_multi', {
    ...common,
    short_message: 'to both',
    dest_address: [{ destination_addr }, { destination_addr: '13900000002' }],
  });
  const { message_id } = await ask('submit_sm', {
    ...common,
    short_message: 'later',
    schedule_delivery_time: new Date(Date.now() + 3600e3),
  });
  await ask('query_sm', { message_id, source_addr });
  await ask('cancel_sm', { message_id, source_addr });
})();
