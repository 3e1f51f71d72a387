declare module 'unix-crypt-td-js' {
  /** The DES-based crypt(3). */
  export default function crypt(password: number[], salt: string): string;
}
