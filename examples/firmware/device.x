/* No interrupt is ever enabled, so there are no handlers to name. */
