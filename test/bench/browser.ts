export const ACCEPT_ENCODING = 'gzip, deflate, br, zstd';

/** What Chromium sends for a page, besides `Host` and `Connection`. */
export const BROWSER_HEADERS = [
  'sec-ch-ua: "Chromium";v="140", "Not=A?Brand";v="24", "Google Chrome";v="140"',
  'sec-ch-ua-mobile: ?0',
  'sec-ch-ua-platform: "Linux"',
  'Upgrade-Insecure-Requests: 1',
  'User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36',
  'Accept: text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,image/apng,*/*;q=0.8',
  'Sec-Fetch-Site: same-origin',
  'Sec-Fetch-Mode: navigate',
  'Sec-Fetch-User: ?1',
  'Sec-Fetch-Dest: document',
  'Referer: http://127.0.0.1/',
  `Accept-Encoding: ${ACCEPT_ENCODING}`,
  'Accept-Language: en-US,en;q=0.9',
];

export const COOKIE = 'Cookie: _ga=GA1.1.1234567890.1700000000; session=0123456789abcdef0123456789abcdef';
