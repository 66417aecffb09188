FROM node:22-slim AS build
WORKDIR /app
COPY package.json package-lock.json tsconfig.json ./
RUN npm ci --ignore-scripts
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-slim
COPY --from=build /app/package.json /app/package.json
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
COPY assets /app/assets
COPY dashboards /app/dashboards
COPY index-templates /app/index-templates
RUN chmod +x /app/dist/cli/main.js \
  && ln -s /app/dist/cli/main.js /usr/local/bin/cgnat \
  && install -d -o node -g node -m 700 /var/lib/cgnat
# The image's "node" user, by number so that Kubernetes can check runAsNonRoot.
USER 1000:1000
WORKDIR /var/lib/cgnat
ENV NODE_ENV=production CGNAT_DATA_DIR=/var/lib/cgnat
VOLUME /var/lib/cgnat
EXPOSE 4739/udp 4739/tcp 4740/tcp 8739/tcp 9739/tcp
ENTRYPOINT ["cgnat"]
CMD ["collect"]
