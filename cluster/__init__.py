"""Where runs execute: starting or joining Ray, tasks and jobs. Internal to `sweep`."""
