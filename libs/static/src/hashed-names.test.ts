import { expect } from 'chai';
import { createImmutableFilter } from './globs.ts';

const isHashed = createImmutableFilter(['auto']);
const words = (list) => list.trim().split(/\s+/);

describe('--immutable auto', () => {
  for (const [bundler, names] of Object.entries({
    Vite: '/assets/index-BxK3_a9Q.js /assets/index-D-8kq1Zp.css /assets/logo-CHdo91hT.svg /assets/index.4f2b9c1e.js /assets/index-BxK3_a9Q.js.map',
    webpack:
      '/main.3f2a9c1e7b4d8a6f0c5e.js /static/js/787.28cb0dcd.chunk.js /static/css/main.073c9b0a.css /9a1c5e7f3b2d4a6c8e0f.png /js/chunk-vendors.7b1f4a2c.js',
    'Next.js':
      '/_next/static/chunks/main-app-5c3e9a1b7d2f4c60.js /_next/static/Xk2b9_fPq7LmN3sT0vWyZ/_buildManifest.js /_next/static/media/a34f9d1faa5f3315-s.p.woff2',
    Astro: '/_astro/index.DkX3pQ9a.css /_astro/hero.BxK3_a9Q_Z1fG7h.webp',
    Angular:
      '/main-5INURTSO.js /chunk-QX7ZK2LM.js /styles-5INURTSO.css /main.8d2f6b1c9e4a7035.js /media/font-K3XQ7ZPB.woff2',
  }))
    it(`recognises the names of ${bundler}`, () => {
      expect(words(names).filter((name) => !isHashed(name))).to.deep.equal([]);
    });

  it('takes no name that a person has written', () => {
    const names = words(`
      jquery-3.js jquery-3.7.1.min.js report-20261224.pdf report-20261224.js data-20261224.json IMG_20261224.jpg
      app-settings.js app-Settings.js user-AvatarV2.js bootstrap.bundle.min.js logo-1200x630.png icon-512x512.png
      font-Regular2.woff2 Roboto-SemiBold.ttf chart-deadbeef.js photo-12345678.jpg invoice-A1234567.png sw.js
      post-3f2a9c1e.html backup-3f2a9c1e.zip d41d8cd98f00b204e9800998ecf8427e.png vendor-es2015v2.js
      123e4567-e89b-12d3-a456-426614174000.png notes-24dec2026.txt app-OVERVIEW.js icon-H264HEVC.png`);
    const paths = names.flatMap((name) => [`/${name}`, `/assets/${name}`, `/static/js/${name}`]);
    expect([...paths, '/_next/static/chunks/main-app.js', '/_next/image'].filter(isHashed)).to.deep.equal([]);
  });

  it('combines with globs and their exceptions', () => {
    const paths = ['/fonts/a.woff2', '/assets/a-BxK3_a9Q.js', '/assets/live/a-BxK3_a9Q.js'];
    expect(paths.map(createImmutableFilter(['Auto', 'fonts/', '!assets/live/']))).to.deep.equal([
      true,
      true,
      false,
    ]);
  });
});
