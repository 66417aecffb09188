import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { Failure } from '../../errors.ts';
import { Receiver } from './receiver.ts';
import type { Call, Report } from './thread.ts';

// The receiving thread's entry point: it passes the calls of thread.ts to a Receiver.

const port = parentPort as MessagePort;
const post = (report: Report): void => port.postMessage(report);

let receiver: Receiver;

async function answer(call: Call): Promise<unknown> {
  receiver ??= new Receiver(workerData, {
    progress: (progress) => post({ progress }),
    losing: (notice) => post({ losing: notice }),
    warning: (text) => post({ warning: text }),
  });
  if (call.method === 'reload') return receiver.reload(call.access);
  return call.method === 'release' ? receiver.release(call.position) : receiver[call.method]();
}

port.on('message', (call: Call & { id: number }) => {
  answer(call).then(
    (value) => post({ id: call.id, value }),
    (error) => {
      if (!(error instanceof Failure || 'syscall' in error)) throw error;
      post({ id: call.id, failure: error.message });
    },
  );
});
