import { errorMessage } from '@bellows/files';

export type RpcMessage =
  | { type: 'call'; id: number; name: string; argument: unknown }
  | { type: 'return'; id: number; result?: unknown; error?: string };

type Procedure = (argument: never) => unknown;

/** With this many calls pending, the other process is assumed to be stuck, and new calls fail at once. */
const MAX_OPEN = 1000;

/** Calls between two processes or threads, in both directions. `Remote` lists what the other side offers. */
export class RpcChannel<Remote extends { [Name in keyof Remote]: Procedure }> {
  /** What this side offers. */
  procedures: object = {};
  readonly #send: (message: RpcMessage) => void;
  readonly #open = new Map<number, { resolve: (result: unknown) => void; reject: (error: Error) => void }>();
  #lastId = 0;

  constructor(send: (message: RpcMessage) => void) {
    this.#send = send;
  }

  call<Name extends keyof Remote & string>(
    name: Name,
    argument: Parameters<Remote[Name]>[0],
    timeout: number,
  ): Promise<Awaited<ReturnType<Remote[Name]>>> {
    if (this.#open.size >= MAX_OPEN) return Promise.reject(new Error('the process does not answer'));
    const id = ++this.#lastId;
    let timer: NodeJS.Timeout;
    return new Promise<unknown>((resolve, reject) => {
      timer = setTimeout(() => reject(new Error('the process did not answer in time')), timeout);
      this.#open.set(id, { resolve, reject });
      this.#send({ type: 'call', id, name, argument });
    }).finally(() => clearTimeout(timer)) as Promise<Awaited<ReturnType<Remote[Name]>>>;
  }

  async receive(message: RpcMessage): Promise<void> {
    const { id } = message;
    if (message.type === 'return') {
      if (message.error === undefined) this.#open.get(id)?.resolve(message.result);
      else this.#open.get(id)?.reject(new Error(message.error));
      this.#open.delete(id);
      return;
    }
    try {
      const procedure = (this.procedures as Record<string, Procedure | undefined>)[message.name];
      if (!procedure) throw new Error('the process is starting');
      this.#send({
        type: 'return',
        id,
        result: await procedure.call(this.procedures, message.argument as never),
      });
    } catch (error) {
      this.#send({ type: 'return', id, error: errorMessage(error) });
    }
  }

  /** Rejects all pending calls. Call it when the other process has ended. */
  abandon(): void {
    for (const { reject } of this.#open.values()) reject(new Error('the process has ended'));
    this.#open.clear();
  }
}
