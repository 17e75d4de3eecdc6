"""The pure decision core: state and events in, state and order changes out. It reads no clock."""
