/** Raised when the messages change, so that a page and a kernel of different releases do not misread each other. */
export const PROTOCOL = 3;
