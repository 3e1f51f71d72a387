// Fetches this page's own files and shows what each cost on the wire.
for (const file of ['index.html', 'style.css', 'sizes.js']) {
  const response = await fetch(file, { cache: 'no-store' });
  const source = (await response.arrayBuffer()).byteLength;
  const sent = Number(response.headers.get('content-length'));
  const coding = response.headers.get('content-encoding') ?? 'none';
  const saved = `${Math.round(100 * (1 - sent / source))}%`;

  const row = document.querySelector('tbody').insertRow();
  for (const text of [file, coding, `${source} B`, `${sent} B`, saved]) row.insertCell().textContent = text;
}
