# From the checkout's root: docker build -f deploy/Dockerfile -t bellows .
FROM node:24-slim AS build
WORKDIR /src
COPY . .
RUN npm ci --ignore-scripts \
  && node scripts/bundle.js \
  && npm ci --ignore-scripts --omit=dev --workspaces=false

FROM node:24-slim
COPY --from=build /src/package.json /opt/bellows/
COPY --from=build /src/node_modules /opt/bellows/node_modules
COPY --from=build /src/dist /opt/bellows/dist
RUN ln -s /opt/bellows/dist/bellows.js /usr/local/bin/bellows \
  && install -d -o node -g node -m 700 /var/cache/bellows
ENV BELLOWS_HOST=0.0.0.0 BELLOWS_CACHE_DIR=/var/cache/bellows
# The image's "node" user, by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /srv
EXPOSE 8080 9080
HEALTHCHECK CMD ["node", "-e", "fetch('http://127.0.0.1:9080/readyz').then((r) => process.exit(r.ok ? 0 : 1))"]
ENTRYPOINT ["bellows"]
CMD ["serve", "/srv"]
