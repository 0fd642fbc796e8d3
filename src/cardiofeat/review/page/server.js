// Requests to the server. Their addresses are relative, so each one carries the token.

/** The server did not answer, or no longer knows this page. */
export class Disconnected extends Error {}

async function request(address, options) {
  let response, text;
  try {
    response = await fetch(address, options);
    text = await response.text();
  } catch {
    throw new Disconnected();
  }
  if (response.status === 403) throw new Disconnected();
  if (!response.ok) throw new Error(text);
  return JSON.parse(text);
}

export function get(question, values = {}) {
  return request(`api/${question}?${new URLSearchParams(values)}`);
}

export function post(action, values) {
  const headers = { "Content-Type": "application/json" };
  return request(`api/${action}`, { method: "POST", headers, body: JSON.stringify(values) });
}

/** The latest answer to one question. Only one request is under way, so none pile up in a pan. */
export class Feed {
  data = null;
  busy = false;
  #asked = null;

  constructor(question, onAnswer, onError) {
    Object.assign(this, { question, onAnswer, onError });
  }

  clear() {
    this.data = this.#asked = null;
  }

  /** Ask, unless that was the last question. `onAnswer` is the time to ask for anything newer. */
  async want(values) {
    const asked = JSON.stringify(values);
    if (this.busy || asked === this.#asked) return;
    [this.busy, this.#asked] = [true, asked];
    try {
      const data = await get(this.question, values);
      if (this.#asked === asked) this.data = data;
    } catch (error) {
      this.onError(error);
    }
    this.busy = false;
    this.onAnswer();
  }
}
