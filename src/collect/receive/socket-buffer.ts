import type { Socket } from 'node:dgram';

/** Asks for a receive buffer, and returns the size that the system gave. */
export function sizeSocketBuffer(socket: Socket, wanted: number): number {
  // Linux caps the size silently, and the BSDs refuse it.
  for (let size = wanted; size >= 65_536; size >>= 1) {
    try {
      socket.setRecvBufferSize(size);
      break;
    } catch {}
  }
  // socket(7): Linux reports twice the size, the other half being for its bookkeeping.
  return socket.getRecvBufferSize() / (process.platform === 'linux' ? 2 : 1);
}

export function socketBufferWarning(granted: number, wanted: number): string | undefined {
  if (granted >= wanted) return undefined;
  const sysctl = process.platform === 'linux' ? `net.core.rmem_max=${wanted}` : `kern.ipc.maxsockbuf=${wanted * 2}`;
  return `the socket buffer is ${granted} bytes instead of ${wanted}, so a burst may be dropped; run: sysctl -w ${sysctl}`;
}
