/** A mistake that the user can put right. It is shown as its message alone, with no stack trace. */
export class UserError extends Error {}
