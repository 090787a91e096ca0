# Everything in the command's own process.
kind: serial
