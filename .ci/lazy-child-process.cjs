// Commander loads child_process, and with it Node's sockets, for a feature that the command does not use.
exports.spawn = (...args) => process.getBuiltinModule("node:child_process").spawn(...args);
